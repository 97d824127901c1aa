"""What a deployment sets, and the partitions."""

from pathlib import Path

import dagster as dg

from pipelines.discovery.sources import Choices
from pipelines.paradigm_files import load_choices
from pipelines.running import DEFAULT_TIMEOUT_S
from pipelines.running.changes import Changes, look
from pipelines.running.ingest import make_runner
from pipelines.running.pool import Runner
from warehouse.layout import Layout, create
from warehouse.operating import erasure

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

    def look(self) -> Changes:
        erasure.finish(layout := self.layout())
        return look([Path(self.folder)], self.choices(), layout)

    def runner(self) -> Runner:
        return make_runner(self.jobs, self.scheduler, self.timeout_s)
