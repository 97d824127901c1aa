"""One pass over one recording: prepare it once, then run every measurer."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from features import describe
from features.background.tables import background_tables
from features.discrimination.tables import discrimination_tables
from features.dynamics.decomposition import wavelet_tables
from features.dynamics.ersp import ersp_tables
from features.dynamics.gfp import gfp_tables
from features.erp.analysis import Analysis
from features.erp.bins import bin_tables
from features.erp.component import component_tables
from features.erp.noise import noise_tables
from features.erp.single_trials import single_trial_tables
from features.erp.spectrum import spectrum_tables
from features.erp.verdicts import detection_tables
from features.evidence.excerpts import excerpt_tables
from features.evidence.trials import eye_tables, fault_map_tables, trial_image_tables
from features.paradigms.model import Overrides, Paradigm
from features.positions import positions
from features.prepare import Prepared, prepare
from features.signals import Row, Run, Tables

Measurer = Callable[[Prepared], Tables]


def if_trials(measurer: Measurer) -> Measurer:
    """Leave out a measurer of trials where the paradigm has none."""
    return lambda recording: measurer(recording) if recording.paradigm.has_trials else {}


def unless_skipped(measurer: Measurer) -> Measurer:
    """Leave out a measurer of averages where the paradigm finds too few trials for one."""
    return if_trials(lambda recording: {} if recording.skip_reason else measurer(recording))


def for_each_component(measure: Callable[[Analysis], Tables]) -> Measurer:
    def measurer(recording: Prepared) -> Tables:
        tables: Tables = defaultdict(list)
        for analysis in recording.analyses:
            for table, rows in measure(analysis).items():
                tables[table] += [{"component": analysis.name} | row for row in rows]
        return tables

    return unless_skipped(measurer)


# They can run side by side, since no measurer changes what another reads. The slow ones go first:
# the channels wait for the cleaning, which the background does without.
MEASURERS: tuple[Measurer, ...] = (
    describe.channel_tables,
    background_tables,
    unless_skipped(ersp_tables),
    if_trials(discrimination_tables),
    describe.doubt_tables,
    if_trials(describe.trial_tables),
    if_trials(describe.cleaning_tables),
    if_trials(describe.component_tables),
    if_trials(eye_tables),
    if_trials(fault_map_tables),
    excerpt_tables,
    for_each_component(component_tables),
    for_each_component(noise_tables),
    for_each_component(single_trial_tables),
    for_each_component(spectrum_tables),
    for_each_component(trial_image_tables),
    unless_skipped(bin_tables),
    if_trials(detection_tables),
    unless_skipped(gfp_tables),
    unless_skipped(wavelet_tables),
)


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
    measurers: Sequence[Measurer] = MEASURERS,
    n_threads: int = 1,
) -> Extracted:
    """The tables are the same with any number of threads."""
    recording = prepare(runs, paradigm, overrides, seed)
    tables: Tables = defaultdict(list)
    for part in _measure(recording, measurers, n_threads):
        for table, rows in part.items():
            tables[table] += rows
    return Extracted(dict(tables), describe.summary(recording), recording.skip_reason, recording)


def _measure(recording: Prepared, measurers: Sequence[Measurer], n_threads: int) -> list[Tables]:
    if n_threads == 1:
        return [measurer(recording) for measurer in measurers]
    positions()  # it imports MNE, whose modules two threads cannot safely import at once
    with ThreadPoolExecutor(n_threads) as threads:
        return list(threads.map(lambda measurer: measurer(recording), measurers))
