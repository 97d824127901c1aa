"""A few seconds of EEG as recorded and as cleaned: typical, at its worst, and where rejected."""

from collections.abc import Sequence

import numpy as np

from features.background.excerpt import RATE_HZ
from features.evidence.trials import most_troubled
from features.positions import places_of
from features.prepare import Prepared
from features.signals import VOLTAGES, Floats, Row, Run, Span, Tables
from features.trials.epochs import LEAD_IN, Epoched, cut

TYPICAL, WORST = "typical", "worst_kept"
_SECONDS = 3
# Values of all excerpts together, which keeps them under 200 kB.
_BUDGET = 100_000
_MAX_EXCERPTS, _MAX_CHANNELS = 10, 34


def trial_excerpt_tables(recording: Prepared) -> Tables:
    epoched = most_troubled(recording)
    chosen = dict(list(_chosen_trials(recording, epoched).items())[:_MAX_EXCERPTS])
    n_channels = min(_BUDGET // (2 * _SECONDS * RATE_HZ * max(len(chosen), 1)), _MAX_CHANNELS)
    rows = [
        {"excerpt": name, "epoch_set": epoched.settings.name, "trial": index + 1} | row
        for name, index in chosen.items()
        for row in _trial_rows(recording, epoched, index, n_channels)
    ]
    return {"excerpts": rows}


def _chosen_trials(recording: Prepared, epoched: Epoched) -> dict[str, int]:
    """The median and the largest swing among the kept, and the middle one of each rejection."""
    chosen = {}
    if len(kept := np.flatnonzero(epoched.reasons == "")):
        swings = np.ptp(cut(recording.cleaned.narrow, epoched.samples[kept], epoched.axis), axis=2)
        ranked = kept[np.argsort(swings.max(axis=1), kind="stable")]
        chosen = {TYPICAL: int(ranked[len(ranked) // 2]), WORST: int(ranked[-1])}
    for reason in dict.fromkeys(epoched.reasons):
        if reason not in ("", LEAD_IN, "outside_recording"):
            own = np.flatnonzero(epoched.reasons == reason)
            chosen[f"rejected: {reason}"] = int(own[len(own) // 2])
    return chosen


def _trial_rows(recording: Prepared, epoched: Epoched, index: int, n_channels: int) -> list[Row]:
    trial, cleaned = epoched.trials[index], recording.cleaned
    run, onset_s = recording.runs[trial.run], trial.event.onset_s
    first_s = onset_s + float(np.mean(epoched.settings.epochs.window_ms)) / 1000 - _SECONDS / 2
    times_s = first_s + np.arange(_SECONDS * RATE_HZ) / RATE_HZ
    picks = [
        i for i, c in enumerate(run.channels) if c.kind in VOLTAGES and c.rate_hz == run.rate_hz
    ]
    before = as_recorded(run, picks, times_s)
    samples = cleaned.timeline.locate(np.full(len(times_s), trial.run), times_s)
    after = dict(
        zip(cleaned.sites, np.where(samples >= 0, cleaned.narrow[:, samples], np.nan), strict=True)
    )

    names = [run.channels[index].name for index in picks]
    bad = {row["target"] for row in recording.report.decisions if row["step"] == "channel"}
    swings = np.ptp(
        np.nan_to_num([after.get(n, row) for n, row in zip(names, before, strict=True)]), axis=1
    )
    # Of a dense cap, those that matter come first, and then an even spread of the rest.
    matters = np.isin(names, [*bad, *recording.paradigm.needed_sites]) | (
        swings >= np.sort(swings)[-3:][0]
    )
    is_spread = np.arange(len(names)) % -(-len(names) // n_channels) == 0
    shown = np.lexsort((~is_spread, ~matters))[:n_channels]
    shared = {"run": trial.run + 1, "onset_s": onset_s, "start_ms": 1000 * (first_s - onset_s)}
    return [
        shared
        | traces(before[own], after.get(names[own]))
        | {"channel": names[own], "position": place + 1}
        for place, own in enumerate(_in_reading_order(run, picks, shown.tolist()))
    ]


def _in_reading_order(run: Run, picks: Sequence[int], shown: Sequence[int]) -> list[int]:
    """Left, midline and right, each from front to back, and then all that has no place."""
    places = places_of(run.channels)

    def key(own: int) -> tuple[float, ...]:
        place = places.get(run.channels[picks[own]].name)
        return (
            (2, own)
            if place is None
            else (np.sign(round(place[0], 2)), -round(place[1], 2), place[0])
        )

    return sorted(shown, key=key)


def as_recorded(run: Run, picks: Sequence[int], times_s: Floats) -> Floats:
    """The nearest samples, unfiltered, so that hum and muscle still show. A gap is NaN."""
    values = np.full((len(picks), len(times_s)), np.nan)
    for start_s, stop_s in run.spans:
        if (is_inside := (times_s >= start_s) & (times_s < stop_s - 1 / run.rate_hz)).any():
            samples = np.round((times_s[is_inside] - start_s) * run.rate_hz).astype(int)
            span_s: Span = (
                start_s + samples[0] / run.rate_hz,
                start_s + (samples[-1] + 1) / run.rate_hz,
            )
            values[:, is_inside] = run.read(picks, *span_s).take(
                samples - samples[0], axis=1, mode="clip"
            )
    return values


def traces(before: Floats, after: Floats | None) -> Row:
    return {
        "rate_hz": RATE_HZ,
        "before_uv": _coarse(before),
        "after_uv": None if after is None else _coarse(after),
    }


def _coarse(row: Floats) -> Floats:
    """Centre a trace, and keep about as much detail as a page can show."""
    if not len(known := row[np.isfinite(row)]):
        return row
    centred, spread = row - np.median(known), np.ptp(known)
    step_uv = 0.2 if spread < 15 else np.ceil(spread / 200)
    return np.asarray(np.round(centred / step_uv) * step_uv)
