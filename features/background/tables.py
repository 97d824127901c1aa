"""The background's rows, pooled from the sums of its excerpts. None knows of a later excerpt."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from features.background import spectrum
from features.background.examples import pattern_rows
from features.background.excerpt import TOP_HZ
from features.background.montage import MIN_PAIRS, NAMES, PAIRS
from features.background.patterns import MIN_USABLE_S, PAGE_S
from features.background.sums import SHORTEST_S, WINDOW_S, sum_rows
from features.background.tally import Tally
from features.positions import map_position, positions
from features.prepare import Prepared
from features.signals import Floats, Mask, Row, Tables, run_starts_s

WINDOW_TABLES = ("background_trends", "background_so_far", "background_spectra")
_MAX_MAPPED = 7 * 24 * 12
_SPECTROGRAM_HZ = np.arange(1, 31, 0.5)
_LOWEST_HZ = 1

Band = tuple[float, float]


def background_tables(recording: Prepared) -> Tables:
    sums, examples = _sums_and_examples(recording)
    return pooled_tables(sums) | {"excerpts": examples}


def monitoring_tables(recording: Prepared) -> Tables:
    """The same with a map of faults, and with the sums that further files can be added to."""
    sums, examples = _sums_and_examples(recording)
    kept = {"background_sums": sums, "excerpts": examples}
    return pooled_tables(sums, with_fault_map=True) | kept


def _sums_and_examples(recording: Prepared) -> tuple[list[Row], list[Row]]:
    by_run, clearest = zip(*(sum_rows(run, recording) for run in recording.runs), strict=True)
    timed = zip(run_starts_s(recording.runs), by_run, strict=True)
    sums = [placed(row, lag_s) for lag_s, rows in timed for row in rows]
    return sums, pattern_rows(recording.runs, clearest)


def placed(row: Row, lag_s: float) -> Row:
    """Move an excerpt from its file's clock to its recording's, and give it its window."""
    moved = row | {name: lag_s + row[name] for name in ("start_s", "end_s", "due_s")}
    # It joins the window in which it grows long enough to exist, so none joins one that is over.
    return moved | {"window_number": 1 + int((moved["start_s"] + SHORTEST_S - 0.01) // WINDOW_S)}


def pooled_tables(
    sums: Iterable[Row], *, with_fault_map: bool = False, settled: Tables | None = None
) -> Tables:
    """`settled` has the rows of windows that are known to be as before, which saves their time."""
    every = sorted(sums, key=lambda row: row["start_s"])
    if not (usable := [row for row in every if not row.get("null_reason")]):
        return {"background_eeg": [{"usable_s": 0, "null_reason": every[0]["null_reason"]}]}
    windows = defaultdict(list)
    for row in usable:
        if row["recorded_s"]:
            windows[row["window_number"]].append(row)

    tables: Tables = {name: list((settled or {}).get(name, [])) for name in WINDOW_TABLES}
    done = {row["window_number"] for row in tables["background_trends"]}
    so_far, faults, bands = Tally(), {}, _bands(usable[:1])
    has_pair = np.zeros(len(PAIRS), dtype=bool)
    for number, own in windows.items():
        window = _total(own)
        so_far, bands, has_pair = so_far + window, bands | _bands(own), has_pair | _pairs(own)
        faults[number] = window.fault_s.sum(axis=0) / window.recorded_s
        if number in done:
            continue
        end_s = max(row["end_s"] for row in own)
        place = {"window_number": number, "start_s": own[0]["start_s"], "end_s": end_s}
        tables["background_trends"].append(place | _row(window, _bands(own)))
        tables["background_spectra"] += [place | row for row in _spectrogram_rows(window)]
        state = {
            "start_s": 0,
            "known_s": max(number * WINDOW_S, *(row["due_s"] for row in own)),
            "n_unusable_pairs": int((has_pair & (so_far.pair_s == 0)).sum()),
        }
        tables["background_so_far"].append(place | _row(so_far, bands) | state)
    if with_fault_map:
        tables["fault_maps"] = _fault_rows(faults, usable[0], so_far.recorded_s)
    # The first run names the montage, so that a later one changes nothing that was known.
    montage = {"n_pairs": int(sum(usable[0]["has_pair"])), "montage": usable[0]["montage"]}
    return tables | {
        "background_eeg": [_row(so_far, bands) | montage],
        "background_sites": _site_rows(so_far, _pairs(usable), bands),
        "mean_spectra": _mean_spectrum_rows(so_far, bands),
    }


def pooled_row(sums: Sequence[Row]) -> Row:
    """Every measure of these excerpts together."""
    return _row(_total(sums), _bands(sums))


def _total(sums: Iterable[Row]) -> Tally:
    return sum(map(Tally.of_row, sums), Tally())


def _bands(sums: Iterable[Row]) -> set[Band]:
    return {(row["low_hz"], row["high_hz"]) for row in sums}


def _pairs(sums: Iterable[Row]) -> Mask:
    return np.any([row["has_pair"] for row in sums], axis=0)


def _row(own: Tally, bands: Collection[Band]) -> Row:
    bottom_hz, top_hz = _common(bands)
    measures, reasons = own.measures(), []
    if not measures:
        reasons.append(
            f"{own.usable_s:.0f} s have {MIN_PAIRS} clean pairs, and {MIN_USABLE_S} s are needed"
        )
    elif "spectral_slope" not in measures:
        reasons.append(f"no pair is clean for {spectrum.SEGMENT_S} s on end")
    else:
        if not own.paged_s:
            reasons.append(f"patterns need {PAGE_S} s on end that are clean")
        if measures["peak_frequency_hz"] is None:
            reasons.append("no peak stands out of the 1/f line")
        if top_hz < TOP_HZ:
            reasons.append(f"nothing above {top_hz:g} Hz was recorded")
        if bottom_hz > _LOWEST_HZ:
            reasons.append(f"nothing below {bottom_hz:g} Hz was recorded")
    return _within(measures, bands) | {
        "recorded_s": own.recorded_s,
        "usable_s": own.usable_s,
        "left_out": own.left_out(),
        "null_reason": "; ".join(reasons) or None,
    }


def _common(bands: Collection[Band]) -> Band:
    return max(low for low, _ in bands), min(high for _, high in bands)


def _within(measures: Row, bands: Collection[Band]) -> Row:
    """Part of a band would be a different quantity under the same name.

    Gamma is a small part of the whole, so the shares and the shape stand without it.
    """
    bottom_hz, top_hz = _common(bands)
    lost = [
        *["gamma"] * (top_hz < TOP_HZ),
        *["beta", "spectral", "relative"] * (top_hz < spectrum.BANDS_HZ["beta"][1]),
        *["delta", "spectral", "relative"] * (bottom_hz > _LOWEST_HZ),
    ]
    return {k: v for k, v in measures.items() if not any(word in k for word in lost)}


def _spectrogram_rows(window: Tally) -> list[Row]:
    grid = {"start_hz": _SPECTROGRAM_HZ[0], "step_hz": 0.5}
    return [grid | row for row in _spectrum_rows(window, _SPECTROGRAM_HZ, grid["step_hz"])]


def _mean_spectrum_rows(whole: Tally, bands: Collection[Band]) -> list[Row]:
    top_hz = min(_common(bands)[1], TOP_HZ)
    return _spectrum_rows(whole, np.arange(1.0, int(top_hz) + 1), 1)


def _spectrum_rows(own: Tally, freqs_hz: Floats, step_hz: float) -> list[Row]:
    """The mean density in a band of `step_hz` around each frequency, if there is a spectrum."""
    if own.usable_s < MIN_USABLE_S or not own.n_segments.any():
        return []
    n_bins = round(step_hz / spectrum.STEP_HZ)
    density = np.pad(own.density / own.n_segments.sum(), n_bins // 2, mode="edge")
    smooth = np.convolve(density, np.r_[0.5, np.ones(n_bins - 1), 0.5] / n_bins, mode="valid")
    return [{"density_db": 10 * np.log10(np.interp(freqs_hz, spectrum.FREQS_HZ, smooth))}]


def _fault_rows(shares: dict[int, Floats], first: Row, recorded_s: float) -> list[Row]:
    if not shares:
        return []
    numbers = range(min(shares), min(max(shares) + 1, min(shares) + _MAX_MAPPED))
    table = np.array([shares.get(number, np.full(len(PAIRS), np.nan)) for number in numbers])
    shared = {
        "start_s": (numbers[0] - 1) * WINDOW_S,
        "step_s": WINDOW_S if len(table) > 1 else recorded_s,
    }
    return [
        shared
        | {"channel": NAMES[i], "is_bad": bool(first["is_listed_bad"][i]), "share": table[:, i]}
        for i in np.flatnonzero(first["has_pair"])
    ]


def _site_rows(whole: Tally, has_pair: Mask, bands: Collection[Band]) -> list[Row]:
    rows = []
    for index in np.flatnonzero(has_pair):
        middle = np.sum([positions()[site] for site in PAIRS[index]], axis=0)
        row = {"site": NAMES[index], "usable_s": whole.pair_s[index]}
        if whole.pair_s[index] >= MIN_USABLE_S and whole.n_segments[index]:
            row["continuity_index"] = whole.continuous_s[index] / whole.pair_s[index]
            row |= _within(
                spectrum.powers_db(whole.pair_powers[index] / whole.n_segments[index]), bands
            )
        else:
            row["null_reason"] = f"under {MIN_USABLE_S} usable seconds"
        rows.append(row | map_position(middle / np.linalg.norm(middle)))
    return rows
