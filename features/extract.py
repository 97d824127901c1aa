"""One pass over one recording: prepare it once, then run the measurers of its paradigm's kind."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from features.background import describe as describe_background
from features.background.examples import background_excerpt_tables
from features.background.tables import background_tables, monitoring_tables
from features.discrimination.tables import discrimination_tables
from features.dynamics.decomposition import wavelet_tables
from features.dynamics.ersp import ersp_tables
from features.dynamics.gfp import gfp_tables
from features.erp import describe as describe_erp
from features.erp.analysis import Analysis
from features.erp.bins import bin_tables
from features.erp.component import component_tables
from features.erp.noise import noise_tables
from features.erp.single_trials import single_trial_tables
from features.erp.spectrum import spectrum_tables
from features.erp.verdicts import detection_tables
from features.evidence.excerpts import trial_excerpt_tables
from features.evidence.trials import eye_tables, fault_map_tables, trial_image_tables
from features.paradigms.model import Overrides, Paradigm
from features.prepare import Prepared, prepare
from features.signals import Row, Run, Tables

Measurer = Callable[[Prepared], Tables]


def unless_skipped(measurer: Measurer) -> Measurer:
    """Leave out a measurer of averages where the paradigm finds too few trials for one."""
    return lambda recording: {} if recording.skip_reason else measurer(recording)


def for_each_component(measure: Callable[[Analysis], Tables]) -> Measurer:
    def measurer(recording: Prepared) -> Tables:
        tables: Tables = defaultdict(list)
        for analysis in recording.analyses:
            for table, rows in measure(analysis).items():
                tables[table] += [{"component": analysis.name} | row for row in rows]
        return tables

    return unless_skipped(measurer)


# By kind. The first of each gives the recording's one row of `recordings`.
MEASURERS: dict[str, tuple[Measurer, ...]] = {
    "erp": (
        describe_erp.overview_tables,
        describe_erp.trial_tables,
        describe_erp.cleaning_tables,
        describe_erp.definition_tables,
        for_each_component(component_tables),
        for_each_component(noise_tables),
        for_each_component(single_trial_tables),
        for_each_component(spectrum_tables),
        for_each_component(trial_image_tables),
        unless_skipped(bin_tables),
        detection_tables,
        discrimination_tables,
        unless_skipped(gfp_tables),
        unless_skipped(ersp_tables),
        unless_skipped(wavelet_tables),
        background_tables,
        eye_tables,
        fault_map_tables,
        trial_excerpt_tables,
    ),
    "background": (
        describe_background.overview_tables,
        monitoring_tables,
        background_excerpt_tables,
    ),
}


@dataclass(frozen=True)
class Extracted:
    """`summary` holds columns of `recordings`. `skip_reason` says why nothing was averaged."""

    tables: Tables
    summary: Row
    skip_reason: str | None
    recording: Prepared


def extract(
    runs: Sequence[Run],
    paradigm: Paradigm,
    overrides: Overrides,
    seed: int | None = None,
    measurers: Sequence[Measurer] | None = None,
) -> Extracted:
    recording = prepare(runs, paradigm, overrides, seed)
    tables: Tables = defaultdict(list)
    for measurer in measurers or MEASURERS[paradigm.kind]:
        for table, rows in measurer(recording).items():
            tables[table] += rows
    (summary,) = tables.pop("recordings", [{}])
    return Extracted(dict(tables), summary, recording.skip_reason, recording)
