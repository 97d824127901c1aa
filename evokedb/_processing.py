"""The public functions that process recordings."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from evokedb._imports import science
from warehouse.errors import WarehouseError, did_you_mean
from warehouse.layout import Layout, locate

if TYPE_CHECKING:
    import altair as alt
    import dagster as dg
    import mne
    import polars as pl

    from features.as_mne import Accepted
    from pipelines.running.ingest import Report

AnyPath = str | PathLike[str]


def _listed(paths: AnyPath | Sequence[AnyPath] | None) -> list[Path]:
    if paths is None:
        return []
    return [Path(paths)] if isinstance(paths, str | PathLike) else list(map(Path, paths))


def ingest(
    paths: AnyPath | Sequence[AnyPath],
    *,
    warehouse: AnyPath | None = None,
    paradigm: AnyPath | Sequence[AnyPath] | None = None,
    subject: str | None = None,
    session: str | None = None,
    timezone: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    plugin: AnyPath | Sequence[AnyPath] | None = None,
    variant: str | None = None,
) -> "Report":
    """Process what is new or changed under `paths`, and publish. Like `evokedb ingest`.

    A recording that fails raises nothing: see the report's `failed`, `outcomes` and `notes`.
    """
    if jobs is not None and jobs < 1:
        raise WarehouseError(f"jobs is {jobs}; expected 1 or more, or None for every core.")
    with science():
        from pipelines.paradigm_files import load_choices
        from pipelines.running import ingest as running

        choices = load_choices(
            _listed(paradigm), subject, session, timezone, variant, _listed(plugin)
        )
        return running.ingest(
            _listed(paths), locate(warehouse), choices, running.make_runner(jobs, scheduler)
        )


@dataclass(frozen=True)
class Analysis:
    """One recording's tables, under their names in the warehouse."""

    tables: "dict[str, pl.DataFrame]"
    _accepted: "dict[str, Accepted]" = field(default_factory=dict, repr=False, compare=False)

    def epochs(self, component: str | None = None) -> "mne.Epochs":
        """Return the accepted trials as they were measured, in volts, with their metadata.

        Name a component that has epochs of its own, such as a response-locked one, to get those.
        """
        name = "main"
        if component:
            name = self.tables["components"].filter(component=self._component(component))[
                "epoch_set"
            ][0]
        if name not in self._accepted:
            raise WarehouseError("This recording's paradigm has no trials, so it has no epochs.")
        with science():
            return self._accepted[name].to_mne()

    def features(self, component: str | None = None) -> "pl.DataFrame":
        """Return each component's measures at its primary site, with its verdict."""
        verdicts = self.tables["detections"].select(
            "component", "condition", "verdict", "p_adjusted"
        )
        measures = self.tables["erp_measures"].filter("is_primary_site")
        features = measures.join(
            verdicts, on=["component", "condition"], how="left", maintain_order="left"
        )
        return features.filter(component=self._component(component)) if component else features

    def plot(self, component: str | None = None) -> "alt.LayerChart":
        """Chart a component's averages, by default the first. `.save("erp.png")` writes it."""
        with science():
            from dashboards.standalone import erp_chart

            return erp_chart(self.tables, self._component(component))

    def _component(self, name: str | None) -> str:
        known = self.tables["components"]["component"].to_list()
        if not known:
            raise WarehouseError('This recording has no components. See tables["background_eeg"].')
        if name is not None and name not in known:
            raise WarehouseError(f'No component is called "{name}".{did_you_mean(name, known)}')
        return name or known[0]


def analyze(
    path: AnyPath,
    log: AnyPath | None = None,
    *,
    paradigm: AnyPath | None = None,
    audio_channel: str | None = None,
    subject: str | None = None,
    session: str | None = None,
    timezone: str | None = None,
    plugin: AnyPath | Sequence[AnyPath] | None = None,
) -> Analysis:
    """Process one recording in memory, with no warehouse. A bedside EDF comes with its `log`."""
    with science():
        from pipelines.paradigm_files import load_choices
        from pipelines.single import analyze_one

        choices = load_choices(_listed(paradigm), subject, session, timezone, None, _listed(plugin))
        return Analysis(*analyze_one(_listed(path) + _listed(log), choices, audio_channel))


def dagster_definitions(
    inbox: AnyPath,
    *,
    warehouse: AnyPath | None = None,
    paradigm: AnyPath | Sequence[AnyPath] | None = None,
    timezone: str | None = None,
    scheduler: str | None = None,
    settle_s: float = 20,
    interval_s: int = 5,
    timeout_s: float | None = None,
    plugin: AnyPath | Sequence[AnyPath] | None = None,
    notify: str | None = None,
    jobs: int | None = None,
) -> "dg.Definitions":
    """Return the assets, jobs, sensor and schedule that watch `inbox`."""
    with science(is_lasting=True):
        from pipelines.orchestration.automation import build_definitions
        from pipelines.orchestration.resources import Inbox
        from pipelines.running import DEFAULT_TIMEOUT_S

        resource = Inbox(
            folder=str(Path(inbox).absolute()),
            warehouse=str(locate(warehouse).root),
            paradigms=[
                str(each.absolute() if each.is_file() else each) for each in _listed(paradigm)
            ],
            plugins=[str(each.absolute()) for each in _listed(plugin)],
            timezone=timezone,
            scheduler=scheduler,
            notify=notify,
            jobs=jobs,
            settle_s=settle_s,
            interval_s=interval_s,
            timeout_s=timeout_s or DEFAULT_TIMEOUT_S,
        )
        return build_definitions(resource, _draw_site)


def _draw_site(layout: Layout) -> Path:
    # Every Dagster run loads the definitions, and few of them need Altair.
    from dashboards.site import build_site

    return build_site(layout).index
