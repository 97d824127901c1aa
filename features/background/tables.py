"""The background's rows. Each window is read and judged alone, so none knows of a later one."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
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
_SPECTROGRAM_HZ = np.arange(1, 31, 0.5)
_LOWEST_HZ, _MAX_HIGHPASS_HZ = 1, 2

Band = tuple[float, float]


@dataclass(frozen=True)
class _Piece:
    """A run, with its start on the recording's clock."""

    lag_s: float
    run: Run
    montage: Montage

    @property
    def band_hz(self) -> Band:
        return self.run.highpass_hz or 0, min(self.run.rate_hz / 2, self.run.lowpass_hz or math.inf)


def background_tables(recording: Prepared, *, with_fault_map: bool = False) -> Tables:
    timed = sorted(
        zip(run_starts_s(recording.runs), recording.runs, strict=True),
        key=lambda each: each[0] + each[1].spans[0][0],
    )
    every = [
        _Piece(lag_s, run, montage_of(run, _listed_bad(run, recording))) for lag_s, run in timed
    ]
    if not (pieces := [each for each in every if not _obstacle(each)]):
        return {"background_eeg": [{"usable_s": 0, "null_reason": _obstacle(every[0])}]}
    montages = [each.montage for each in pieces]

    tables: Tables = defaultdict(list)
    so_far, faults, bands = Tally(), {}, {pieces[0].band_hz}
    for number, own in groupby(_tallies(pieces), key=itemgetter(0)):
        _, spans_s, own_bands, parts = zip(*own, strict=True)
        bands |= set(own_bands)
        window = sum(parts, Tally())
        so_far += window
        faults[number] = window.fault_s.sum(axis=0) / window.recorded_s
        place = {"window_number": number + 1, "start_s": spans_s[0][0], "end_s": spans_s[-1][1]}
        tables["background_trends"].append(place | _row(window, own_bands))
        tables["background_so_far"].append(place | _row(so_far, bands) | {"start_s": 0})
        tables["background_spectra"] += [place | row for row in _spectrogram_rows(window)]
    if with_fault_map:
        tables["fault_maps"] = _fault_rows(faults, montages[0], so_far.recorded_s)
    return dict(tables) | {
        "background_eeg": [_row(so_far, bands) | _montage_row(montages[0])],
        "background_sites": _site_rows(so_far, montages, bands),
    }


def _listed_bad(run: Run, recording: Prepared) -> Collection[str]:
    """A source's marks hold for their own run only."""
    cleaning, overrides = recording.paradigm.cleaning, recording.overrides
    is_by_source = overrides.bad_channels is None
    return bad_channels.listed([run] if is_by_source else recording.runs, cleaning, overrides)


def _obstacle(piece: _Piece) -> str | None:
    run, has_pair = piece.run, piece.montage.has_pair
    if has_pair.sum() < MIN_PAIRS:
        return (
            f"the channels give {has_pair.sum()} of the {len(PAIRS)} standard bipolar pairs, and "
            f"{MIN_PAIRS} are needed: {listing(np.array(NAMES)[~has_pair], 3)} are missing"
        )
    if run.epoch_ms:
        return "the file is already epoched, and the background needs continuous signal"
    if run.rate_hz < _MIN_RATE_HZ:
        return f"it is sampled at {run.rate_hz:g} Hz, and {_MIN_RATE_HZ} Hz are needed"
    if piece.band_hz[0] > _MAX_HIGHPASS_HZ:
        return f"it was high-passed at {run.highpass_hz:g} Hz, which takes most of the EEG's size"
    return None


def _tallies(pieces: Sequence[_Piece]) -> Iterator[tuple[int, Span, Band, Tally]]:
    """Yield each excerpt's window, its span on the recording's clock, its band and its tally."""
    for piece in pieces:
        lag_s, run, montage = piece.lag_s, piece.run, piece.montage
        bad_s = np.reshape(run.bad_spans, (-1, 2))
        for first_s, stop_s in run.spans:
            whole_s = int(stop_s - first_s + 1e-6)
            cuts_s = range(round(-(lag_s + first_s)) % WINDOW_S, whole_s, WINDOW_S)
            for start, stop in pairwise(sorted({0, *cuts_s, whole_s})):
                if stop - start < _SHORTEST_S:
                    continue
                seconds = first_s + np.arange(start, stop)[:, None]
                is_marked = ((seconds + 1 > bad_s[:, 0]) & (seconds < bad_s[:, 1])).sum(axis=1) > 0
                excerpt = read_excerpt(run, montage, first_s + start, stop - start)
                span_s = (lag_s + first_s + start, lag_s + first_s + stop)
                yield (
                    int(sum(span_s) / 2 // WINDOW_S),
                    span_s,
                    piece.band_hz,
                    tally(screen(excerpt, montage, is_marked)),
                )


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


def _montage_row(first: Montage) -> Row:
    """The first run names the montage, so that a later one changes nothing that was known."""
    n_pairs = int(first.has_pair.sum())
    kind = "standard" if n_pairs == len(PAIRS) else "partial"
    return {"n_pairs": n_pairs, "montage": "nearest_electrodes" if first.has_stand_ins else kind}


def _spectrogram_rows(window: Tally) -> list[Row]:
    if window.usable_s < MIN_USABLE_S or not window.n_segments.any():
        return []
    density = window.spectra.sum(axis=0) / window.n_segments.sum()
    smooth = np.convolve(np.pad(density, 1, mode="edge"), [0.25, 0.5, 0.25], mode="valid")
    density_db = 10 * np.log10(np.interp(_SPECTROGRAM_HZ, spectrum.FREQS_HZ, smooth))
    return [{"start_hz": _SPECTROGRAM_HZ[0], "step_hz": 0.5, "density_db": density_db}]


def _fault_rows(shares: dict[int, Floats], montage: Montage, recorded_s: float) -> list[Row]:
    if not shares:
        return []
    numbers = range(min(shares), min(max(shares) + 1, min(shares) + _MAX_MAPPED))
    table = np.array([shares.get(number, np.full(len(PAIRS), np.nan)) for number in numbers])
    shared = {
        "start_s": numbers[0] * WINDOW_S,
        "step_s": WINDOW_S if len(table) > 1 else recorded_s,
    }
    return [
        shared
        | {"channel": NAMES[i], "is_bad": bool(montage.is_listed_bad[i]), "share": table[:, i]}
        for i in np.flatnonzero(montage.has_pair)
    ]


def _site_rows(whole: Tally, montages: Sequence[Montage], bands: Collection[Band]) -> list[Row]:
    rows = []
    for index in np.flatnonzero(np.any([each.has_pair for each in montages], axis=0)):
        middle = np.sum([positions()[site] for site in PAIRS[index]], axis=0)
        row = {"site": NAMES[index], "usable_s": whole.pair_s[index]}
        if whole.pair_s[index] >= MIN_USABLE_S and whole.n_segments[index]:
            row["continuity_index"] = whole.continuous_s[index] / whole.pair_s[index]
            row |= _within(
                spectrum.powers_db(whole.spectra[index] / whole.n_segments[index]), bands
            )
        else:
            row["null_reason"] = f"under {MIN_USABLE_S} usable seconds"
        rows.append(row | map_position(middle / np.linalg.norm(middle)))
    return rows
