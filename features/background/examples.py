"""Ten seconds to show on a page, in the montage that the background is measured in."""

from collections.abc import Sequence

import numpy as np

from features.background import discharges, heart
from features.background.excerpt import RATE_HZ, read_excerpt
from features.background.montage import NAMES, montage_of
from features.background.patterns import PAGE_S, PERIODIC, RHYTHMIC, Page
from features.background.screening import screen
from features.cleaning import filters
from features.evidence.excerpts import as_recorded, traces
from features.prepare import Prepared
from features.signals import Floats, Row, Run, Tables

_MARGIN_S = 2


def background_excerpt_tables(recording: Prepared) -> Tables:
    """The middle of the longest stretch."""
    run = recording.runs[0]
    start_s, stop_s = max(run.spans, key=lambda span: span[1] - span[0])
    if not montage_of(run, ()).indices or stop_s - start_s < PAGE_S:
        return {}
    rows = _example_rows(run, start_s + (stop_s - start_s - PAGE_S) // 2, has_ecg=False)
    return {"excerpts": [row | {"excerpt": "middle", "run": 1} for row in rows]}


def pattern_rows(runs: Sequence[Run], clearest: Sequence[Sequence[Page]]) -> list[Row]:
    """The rows of `excerpts` for the clearest page of each pattern, given each run's own."""
    offers = [(page, index) for index, own in enumerate(clearest) for page in own]
    rows = []
    for pattern in (PERIODIC, RHYTHMIC):
        if own := [offer for offer in offers if offer[0].pattern == pattern]:
            page, index = max(own, key=lambda offer: offer[0].clarity)
            shared = {"excerpt": pattern, "run": index + 1, "score": page.clarity}
            rows += [row | shared for row in _example_rows(runs[index], page.start_s, has_ecg=True)]
    return rows


def _example_rows(run: Run, first_s: float, *, has_ecg: bool) -> list[Row]:
    """The heart's artifact is left in, and `has_ecg` puts any ECG below, so a reader can judge."""
    montage = montage_of(run, ())
    times_s = first_s + np.arange(PAGE_S * RATE_HZ) / RATE_HZ
    recorded = np.nan_to_num(as_recorded(run, montage.indices, times_s), posinf=0, neginf=0)
    start_s, stop_s = next(span for span in run.spans if span[1] > first_s + 1)
    lead_s, trail_s = (
        min(_MARGIN_S, int(room_s + 1e-6))
        for room_s in (first_s - start_s, stop_s - first_s - PAGE_S)
    )
    excerpt = read_excerpt(run, montage, first_s - lead_s, n_seconds := lead_s + PAGE_S + trail_s)
    filtered = screen(excerpt, montage, np.zeros(n_seconds, dtype=bool)).narrow
    before, after = montage.weights @ recorded, filtered[:, lead_s * RATE_HZ :][:, : len(times_s)]
    shown = {NAMES[i]: traces(before[i], after[i]) for i in np.flatnonzero(montage.has_pair)}
    if has_ecg and (leads := heart.leads(run)):
        ecg = _ecg(
            run, leads[0], first_s, 4 * float(np.median(after[montage.has_pair].std(axis=1)))
        )
        shown["ECG"] = traces(ecg, ecg)
    return [
        row | {"channel": name, "position": position, "onset_s": first_s, "start_ms": 0}
        for position, (name, row) in enumerate(shown.items(), 1)
    ]


def _ecg(run: Run, index: int, first_s: float, swing: float) -> Floats:
    """Its unit may be unknown, so it is scaled to the EEG's size."""
    lead = heart.read_lead(run, index, first_s, first_s + PAGE_S)
    rate_hz = run.channels[index].rate_hz
    lead = filters.butterworth(lead - lead[0], rate_hz, "bandpass", discharges.BAND_HZ, 2)
    places = np.arange(PAGE_S * RATE_HZ) * rate_hz / RATE_HZ
    return np.interp(places, np.arange(len(lead)), lead) * swing / (np.ptp(lead) or 1)
