"""Read one file five minutes at a time, and give the sums of each excerpt.

An excerpt is read and judged alone, and is cut on its own file's clock. So its sums depend on no
other file and on no later signal, and they can be stored and pooled when the file is gone.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from features.background import heart, spectrum
from features.background.excerpt import read_excerpt
from features.background.montage import MIN_PAIRS, NAMES, PAIRS, Montage, montage_of
from features.background.patterns import Page, read_patterns
from features.background.screening import screen
from features.background.tally import Tally, tally
from features.cleaning import bad_channels
from features.prepare import Prepared
from features.signals import Row, Run, listing

WINDOW_S = 300
SHORTEST_S = spectrum.SEGMENT_S + 2
_MIN_RATE_HZ = 2 * spectrum.BANDS_HZ["beta"][1] + 4
_MAX_HIGHPASS_HZ = 2


def sum_rows(run: Run, recording: Prepared) -> tuple[list[Row], list[Page]]:
    """Also return each excerpt's clearest page of each pattern, on the run's clock.

    A run with no excerpt gives one empty row, which holds its montage or its obstacle.
    """
    montage = montage_of(run, _listed_bad(run, recording))
    empty = {"start_s": 0.0, "end_s": 0.0, "due_s": 0.0} | Tally().to_row()
    if obstacle := _obstacle(run, montage):
        return [empty | {"null_reason": obstacle}], []
    kind = "standard" if montage.has_pair.all() else "partial"
    shared = {
        "montage": "nearest_electrodes" if montage.has_stand_ins else kind,
        "has_pair": montage.has_pair.astype(np.float32),
        "is_listed_bad": montage.is_listed_bad.astype(np.float32),
        "low_hz": run.highpass_hz or 0,
        "high_hz": min(run.rate_hz / 2, run.lowpass_hz or math.inf),
    }
    excerpts = list(_excerpts(run, montage)) or [(empty, [])]
    return [row | shared for row, _ in excerpts], [page for _, own in excerpts for page in own]


def _listed_bad(run: Run, recording: Prepared) -> Collection[str]:
    """A source's marks hold for their own run only."""
    cleaning, overrides = recording.paradigm.cleaning, recording.overrides
    is_by_source = overrides.bad_channels is None
    return bad_channels.listed([run] if is_by_source else recording.runs, cleaning, overrides)


def _obstacle(run: Run, montage: Montage) -> str | None:
    if (has_pair := montage.has_pair).sum() < MIN_PAIRS:
        return (
            f"the channels give {has_pair.sum()} of the {len(PAIRS)} standard bipolar pairs, and "
            f"{MIN_PAIRS} are needed: {listing(np.array(NAMES)[~has_pair], 3)} are missing"
        )
    if run.epoch_ms:
        return "the file is already epoched, and the background needs continuous signal"
    if run.rate_hz < _MIN_RATE_HZ:
        return f"it is sampled at {run.rate_hz:g} Hz, and {_MIN_RATE_HZ} Hz are needed"
    if (run.highpass_hz or 0) > _MAX_HIGHPASS_HZ:
        return f"it was high-passed at {run.highpass_hz:g} Hz, which takes most of the EEG's size"
    return None


def _excerpts(run: Run, montage: Montage) -> Iterator[tuple[Row, list[Page]]]:
    bad_s = np.reshape(run.bad_spans, (-1, 2))
    for first_s, stop_s in run.spans:
        whole_s = int(stop_s - first_s + 1e-6)
        cuts = range(round(-first_s) % WINDOW_S, whole_s + WINDOW_S, WINDOW_S)
        for start, due in pairwise(sorted({0, *cuts})):
            if (stop := min(due, whole_s)) - start < SHORTEST_S:
                continue
            seconds = first_s + np.arange(start, stop)[:, None]
            is_marked = ((seconds + 1 > bad_s[:, 0]) & (seconds < bad_s[:, 1])).sum(axis=1) > 0
            excerpt = read_excerpt(run, montage, first_s + start, stop - start)
            place = {"start_s": first_s + start, "end_s": first_s + stop, "due_s": first_s + due}
            screened = screen(excerpt, montage, is_marked)
            reading = read_patterns(screened, heart.beats(run, place["start_s"], place["end_s"]))
            ranked = sorted(reading.pages, key=lambda page: page.clarity)
            clearest = [
                replace(page, start_s=place["start_s"] + page.start_s)
                for page in {page.pattern: page for page in ranked if page.clarity}.values()
            ]
            yield place | tally(screened, reading).to_row(), clearest
