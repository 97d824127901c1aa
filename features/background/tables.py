"""The background's rows. Each window is read and judged alone, so none knows of a later one."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from operator import itemgetter

import numpy as np

from features.background import spectrum
from features.background.excerpt import TOP_HZ, read_excerpt
from features.background.montage import MIN_PAIRS, NAMES, PAIRS, Montage, montage_of
from features.background.screening import screen
from features.background.tally import MIN_USABLE_S, Tally, tally
from features.cleaning import bad_channels
from features.positions import map_position, positions
from features.prepare import Prepared
from features.signals import Floats, Row, Run, Span, Tables, listing, run_starts_s

WINDOW_S = 300
_SHORTEST_S = spectrum.SEGMENT_S + 2
_MIN_RATE_HZ = 2 * spectrum.BANDS_HZ["beta"][1] + 4
_MAX_MAPPED = 7 * 24 * 12
_GAMMA = ("gamma_power_db", "gamma_relative_power")
_SPECTROGRAM_HZ = np.arange(1, 31, 0.5)


def background_tables(recording: Prepared) -> Tables:
    runs = recording.runs
    listed_bad = bad_channels.listed(runs, recording.paradigm.cleaning, recording.overrides)
    montages = [montage_of(run, listed_bad) for run in runs]
    top_hz = min(min(run.rate_hz / 2, run.lowpass_hz or math.inf) for run in runs)
    if reason := _obstacle(runs, montages):
        return {"background_eeg": [{"usable_s": 0, "null_reason": reason}]}

    tables: Tables = defaultdict(list)
    so_far, faults = Tally(), {}
    for number, own in groupby(_tallies(runs, montages), key=itemgetter(0)):
        _, spans_s, parts = zip(*own, strict=True)
        window = sum(parts, Tally())
        so_far += window
        faults[number] = window.fault_s.sum(axis=0) / window.recorded_s
        place = {"window_number": number + 1, "start_s": spans_s[0][0], "end_s": spans_s[-1][1]}
        tables["background_trends"].append(place | _row(window, top_hz))
        tables["background_so_far"].append(place | _row(so_far, top_hz) | {"start_s": 0})
        tables["background_spectra"] += [place | row for row in _spectrogram_rows(window)]
    if not recording.paradigm.has_trials:
        tables["fault_maps"] = _fault_rows(faults, montages[0])
    return dict(tables) | {
        "background_eeg": [_row(so_far, top_hz) | _montage_row(montages)],
        "background_sites": _site_rows(so_far, montages, top_hz),
    }


def _obstacle(runs: Sequence[Run], montages: Sequence[Montage]) -> str | None:
    has_pair = max((each.has_pair for each in montages), key=np.count_nonzero)
    if has_pair.sum() < MIN_PAIRS:
        return (
            f"the channels give {has_pair.sum()} of the {len(PAIRS)} standard bipolar pairs, and "
            f"{MIN_PAIRS} are needed: {listing(np.array(NAMES)[~has_pair], 3)} are missing"
        )
    if any(run.epoch_ms for run in runs):
        return "the file is already epoched, and the background needs continuous signal"
    if (rate_hz := min(run.rate_hz for run in runs)) < _MIN_RATE_HZ:
        return f"it is sampled at {rate_hz:g} Hz, and {_MIN_RATE_HZ} Hz are needed"
    return None


def _tallies(runs: Sequence[Run], montages: Sequence[Montage]) -> Iterator[tuple[int, Span, Tally]]:
    """Yield each excerpt's window, its span on the recording's clock and its tally, in order."""
    for lag_s, run, montage in sorted(
        zip(run_starts_s(runs), runs, montages, strict=True),
        key=lambda each: each[0] + each[1].spans[0][0],
    ):
        bad_s = np.reshape(run.bad_spans, (-1, 2))
        for first_s, stop_s in run.spans:
            whole_s = int(stop_s - first_s + 1e-6)
            cuts_s = range(round(-(lag_s + first_s)) % WINDOW_S, whole_s, WINDOW_S)
            for start, stop in pairwise(sorted({0, *cuts_s, whole_s})):
                if stop - start < _SHORTEST_S or not montage.indices:
                    continue
                seconds = first_s + np.arange(start, stop)[:, None]
                is_marked = ((seconds + 1 > bad_s[:, 0]) & (seconds < bad_s[:, 1])).sum(axis=1) > 0
                excerpt = read_excerpt(run, montage, first_s + start, stop - start)
                span_s = (lag_s + first_s + start, lag_s + first_s + stop)
                yield (
                    int(sum(span_s) / 2 // WINDOW_S),
                    span_s,
                    tally(screen(excerpt, montage, is_marked)),
                )


def _row(own: Tally, top_hz: float) -> Row:
    measures, reasons = own.measures(), []
    if not measures:
        reasons.append(
            f"{own.usable_s:.0f} s have {MIN_PAIRS} clean pairs, and {MIN_USABLE_S} s are needed"
        )
    elif "spectral_slope" not in measures:
        reasons.append(f"no pair is clean for {spectrum.SEGMENT_S} s on end")
    else:
        if measures["peak_frequency_hz"] is None:
            reasons.append("no peak stands out of the 1/f line")
        if top_hz < TOP_HZ:
            reasons.append(f"nothing above {top_hz:g} Hz was recorded")
    return _within(measures, top_hz) | {
        "recorded_s": own.recorded_s,
        "usable_s": own.usable_s,
        "left_out": own.left_out(),
        "null_reason": "; ".join(reasons) or None,
    }


def _within(measures: Row, top_hz: float) -> Row:
    """Part of a band would be a different quantity under the same name.

    Gamma is a small part of the whole, so the shares and the shape stand without it.
    """
    if top_hz >= spectrum.BANDS_HZ["beta"][1]:
        return {k: v for k, v in measures.items() if top_hz >= TOP_HZ or k not in _GAMMA}
    fast = ("beta", "gamma", "spectral", "relative")
    return {k: v for k, v in measures.items() if not any(word in k for word in fast)}


def _montage_row(montages: Sequence[Montage]) -> Row:
    n_pairs = int(min(each.has_pair.sum() for each in montages))
    kind = "standard" if n_pairs == len(PAIRS) else "partial"
    has_stand_ins = any(each.has_stand_ins for each in montages)
    return {"n_pairs": n_pairs, "montage": "nearest_electrodes" if has_stand_ins else kind}


def _spectrogram_rows(window: Tally) -> list[Row]:
    if window.usable_s < MIN_USABLE_S or not window.n_segments.any():
        return []
    density = window.spectra.sum(axis=0) / window.n_segments.sum()
    smooth = np.convolve(np.pad(density, 1, mode="edge"), [0.25, 0.5, 0.25], mode="valid")
    density_db = 10 * np.log10(np.interp(_SPECTROGRAM_HZ, spectrum.FREQS_HZ, smooth))
    return [{"start_hz": _SPECTROGRAM_HZ[0], "step_hz": 0.5, "density_db": density_db}]


def _fault_rows(shares: dict[int, Floats], montage: Montage) -> list[Row]:
    if not shares:
        return []
    numbers = range(min(shares), min(max(shares) + 1, min(shares) + _MAX_MAPPED))
    table = np.array([shares.get(number, np.full(len(PAIRS), np.nan)) for number in numbers])
    shared = {"start_s": numbers[0] * WINDOW_S, "step_s": WINDOW_S}
    return [
        shared
        | {"channel": NAMES[i], "is_bad": bool(montage.is_listed_bad[i]), "share": table[:, i]}
        for i in np.flatnonzero(montage.has_pair)
    ]


def _site_rows(whole: Tally, montages: Sequence[Montage], top_hz: float) -> list[Row]:
    rows = []
    for index in np.flatnonzero(np.any([each.has_pair for each in montages], axis=0)):
        middle = np.sum([positions()[site] for site in PAIRS[index]], axis=0)
        row = {"site": NAMES[index], "usable_s": whole.pair_s[index]}
        if whole.pair_s[index] >= MIN_USABLE_S and whole.n_segments[index]:
            row["continuity_index"] = whole.continuous_s[index] / whole.pair_s[index]
            row |= _within(
                spectrum.powers_db(whole.spectra[index] / whole.n_segments[index]), top_hz
            )
        else:
            row["null_reason"] = f"under {MIN_USABLE_S} usable seconds"
        rows.append(row | map_position(middle / np.linalg.norm(middle)))
    return rows
