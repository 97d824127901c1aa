"""What the single trials looked like: at the primary site, at the eyes, and where they failed."""

import numpy as np

from features.erp.analysis import Analysis
from features.paradigms.model import MAIN
from features.prepare import Prepared
from features.signals import Floats, Row, Tables
from features.trials.epochs import LEAD_IN, Epoched, cut

_IMAGE_HZ, _MAX_ROWS = 48, 100
_N_BINS = 80
# Each channel's signal, and the signal that exists only where it is no stand-in.
_EYES = {
    "VEOG": ("blink", "veog"),
    "HEOG": ("gaze", "heog"),
    "below the eye": ("below", "below"),
    "above the eye": ("above", "above"),
}


def trial_image_tables(analysis: Analysis) -> Tables:
    """One image for each set of epochs, at its first component's site."""
    paradigm, epoched, scored = analysis.paradigm, analysis.epoched, analysis.scored
    first = next(
        n for n in paradigm.components if paradigm.epoch_set(n).name == epoched.settings.name
    )
    if analysis.name != first or analysis.site not in scored.sites:
        return {}
    weights = scored.at(analysis.site).weights
    if not analysis.component.lateralized:
        weights = dict.fromkeys(analysis.measured, np.abs(next(iter(weights.values()))))
    width, rows = max(1, round(epoched.axis.rate_hz / _IMAGE_HZ)), []
    for condition, own in weights.items():
        trials = (own @ analysis.measured[condition])[:, 0] * (1 + analysis.component.lateralized)
        thinned = (
            trials[:, : trials.shape[1] // width * width]
            .reshape(len(trials), -1 if len(trials) else 0, width)
            .mean(axis=2)
        )
        groups = np.array_split(thinned, min(len(trials), _MAX_ROWS)) if len(trials) else []
        rows += [
            {"condition": condition, "position": place + 1, "n_trials": len(group)}
            | {
                "start_ms": epoched.axis.times_ms[:width].mean(),
                "rate_hz": epoched.axis.rate_hz / width,
            }
            | {"amplitude_uv": group.mean(axis=0)}
            for place, group in enumerate(groups)
        ]
    return {"trial_images": rows}


def eye_tables(recording: Prepared) -> Tables:
    """As in ERP CORE, the eye channels are averaged over the accepted trials."""
    eyes, epoched = recording.cleaned.eyes, recording.sets[MAIN]

    def average(name: str, condition: str) -> Floats:
        samples = epoched.samples[epoched.accepted(condition)]
        return cut(eyes[name], samples, epoched.axis, epoched.baseline).mean(axis=0)[0, ::2]

    rows = [
        {"channel": channel, "condition": condition, "is_stand_in": real not in eyes}
        | {"start_ms": epoched.axis.times_ms[0], "rate_hz": epoched.axis.rate_hz / 2}
        | {
            "before_uv": average(name, condition),
            "after_uv": average(f"corrected_{name}", condition),
        }
        for channel, (name, real) in _EYES.items()
        for condition in epoched.settings.conditions
        if name in eyes and epoched.accepted(condition).any()
    ]
    return {"eye_waveforms": rows}


def most_troubled(recording: Prepared) -> Epoched:
    """The set of epochs that lost the largest share of its trials."""
    sets = sorted(recording.sets.values(), key=lambda each: each.settings.name != MAIN)
    return max(sets, key=lambda each: (each.reasons != "").sum() / max(len(each.reasons), 1))


def fault_map_tables(recording: Prepared) -> Tables:
    epoched, cleaned = most_troubled(recording), recording.cleaned
    if not epoched.trials:
        return {}
    times_s = _end_to_end_s(epoched)
    step_s = max(float(np.ptp(times_s)), 1) * 1.0001 / min(_N_BINS, len(times_s))
    bins, is_counted = ((times_s - times_s.min()) // step_s).astype(int), epoched.reasons != LEAD_IN
    n_trials = np.bincount(bins, is_counted)
    failed = {site: np.zeros(len(bins), dtype=bool) for site in cleaned.sites}
    for name, screening in epoched.screenings.items():
        is_over = screening.is_over
        for index, site in enumerate(screening.sites):
            failed[site][epoched.is_testable] |= is_over[:, index]
        if not screening.sites:
            failed[f"({name})"] = np.zeros(len(bins), dtype=bool)
            failed[f"({name})"][epoched.is_testable] = is_over.any(axis=1)
    failed["(gap, clipped or marked)"] = ~epoched.is_testable & is_counted
    bad = {row["target"] for row in recording.report.decisions if row["step"] == "channel"}
    failed |= dict.fromkeys(sorted(bad), is_counted)
    rows: list[Row] = [
        {"channel": name, "is_bad": name in bad, "start_s": times_s.min(), "step_s": step_s}
        | {"share": np.bincount(bins, own) / np.where(n_trials, n_trials, np.nan)}
        for name, own in failed.items()
    ]
    return {"fault_maps": rows}


def _end_to_end_s(epoched: Epoched) -> Floats:
    """Each run's clock goes on from the last trial of the run before."""
    runs = np.array([trial.run for trial in epoched.trials])
    onsets_s = np.array([trial.event.onset_s for trial in epoched.trials])
    ends_s = [onsets_s[runs == run].max(initial=0) for run in range(runs.max())]
    return np.asarray(onsets_s + np.r_[0, np.cumsum(ends_s)][runs])
