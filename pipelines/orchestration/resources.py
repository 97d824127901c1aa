"""What a deployment sets, and the partitions."""

from pathlib import Path

import dagster as dg

from pipelines.discovery.scan import scan
from pipelines.discovery.sources import Choices, Found
from pipelines.paradigm_files import load_choices
from pipelines.running.pool import DEFAULT_TIMEOUT_S, Runner, make_runner
from warehouse.layout import Layout, create

RECORDINGS = dg.DynamicPartitionsDefinition(name="evokedb_recordings")


class Inbox(dg.ConfigurableResource):  # type: ignore[type-arg]
    """A watched folder and the warehouse that it feeds."""

    folder: str
    warehouse: str
    paradigms: list[str] = []  # noqa: RUF012 (pydantic copies defaults)
    plugins: list[str] = []  # noqa: RUF012
    timezone: str | None = None
    scheduler: str | None = None
    notify: str | None = None
    jobs: int | None = None
    settle_s: float = 20
    interval_s: int = 5
    timeout_s: float = DEFAULT_TIMEOUT_S

    def layout(self) -> Layout:
        return create(self.warehouse)

    def choices(self) -> Choices:
        return load_choices(self.paradigms, timezone=self.timezone, plugins=self.plugins)

    def scan(self) -> Found:
        return scan([Path(self.folder)], self.choices())

    def runner(self) -> Runner:
        return make_runner(self.jobs, self.scheduler, self.timeout_s)
