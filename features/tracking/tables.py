"""The rows of `language_tracking` and of its evidence."""

import numpy as np

from features import describe
from features.erp.describe import epoch_rows
from features.erp.detection import N_PERMUTATIONS, holm
from features.paradigms.model import MAIN
from features.prepare import Prepared
from features.signals import Finding, Floats, Row, Tables
from features.tracking import rhythm
from features.tracking.coherence import Coherence, Complexes, fourier, itpc, ppc
from features.tracking.leak import find_leak
from features.trials.epochs import cut

_MIN_SITES = 2
_LEAK_VETO_SHARE = 0.25
# In the lab's recordings, the sound's own phrase and sentence rhythms are 5 to 6% of the words'.
_ACOUSTIC_SHARE = 0.15
_FOCAL_RATIO, _MIN_FOR_FOCAL = 4, 8
_SHOWN_BEYOND = 1.4

_LEAKS = "the sound leaks into the leads"
_RUNS_ON = (
    "trials start at a fixed interval, and the wave runs on through the silence between them, as "
    "a steady rhythm of the background would; vary the gaps"
)
_FIXED = "trials start at a fixed interval, so a steady rhythm of the background could explain it"
_NO_DELAY = "it keeps exact time with the sound, as a leak into the leads would"
_FOCAL = "it lies at one or two electrodes alone, as a leak of the sound would"
_ACOUSTIC = "it is so small beside the fastest rate that the sound's own rhythm could explain it"


def tracking_tables(recording: Prepared) -> Tables:
    epoched, cleaned, paradigm = recording.sets[MAIN], recording.cleaned, recording.paradigm
    kept, rate_hz = np.flatnonzero(epoched.reasons == ""), cleaned.timeline.rate_hz
    rates_hz = {name: n / paradigm.periods.length_s for name, n in paradigm.cycles.items()}
    rows: dict[str, Row] = {
        name: {"rate": name, "frequency_hz": hz, "n_trials": len(kept), "is_testable": True}
        for name, hz in rates_hz.items()
    }
    tables = {"epochs": epoch_rows(epoched), "language_tracking": list(rows.values())}
    if reason := _obstacle(recording, len(kept), max(rates_hz.values())):
        for row in rows.values():
            row |= {"verdict": "not_assessable", "is_testable": False, "null_reason": reason}
        return tables

    samples, trials = epoched.samples[kept], [epoched.trials[index] for index in kept]
    eeg = cut(cleaned.humless, samples, epoched.axis)
    eeg = np.ascontiguousarray(eeg[..., round(paradigm.periods.skip_s * rate_hz) :])
    found = {name: Coherence.at(eeg, rate_hz, hz) for name, hz in rates_hz.items()}
    p_values = [each.p_value(N_PERMUTATIONS, recording.rng(name)) for name, each in found.items()]
    leak = find_leak(recording, trials, eeg, list(rates_hz.values()))
    fastest = found[max(rates_hz, key=rates_hz.__getitem__)]
    onsets_s = np.array([trial.event.onset_s for trial in epoched.trials])

    def judged(own: Coherence, hz: float, p_value: float, p_adjusted: float) -> Row:
        row = _sizes(own) | {"p_value": p_value, "p_adjusted": p_adjusted}
        if p_adjusted > paradigm.detection.alpha:
            return row | {"verdict": "not_detected"}
        if leak.share(own, rate_hz, hz) > _LEAK_VETO_SHARE:
            return {"verdict": "not_assessable", "null_reason": f"{_LEAKS}, and could explain it"}
        interval_s = rhythm.fixed_interval_s(onsets_s, hz)
        if interval_s and rhythm.runs_on(recording, samples, eeg, hz, interval_s):
            return {"verdict": "not_assessable", "null_reason": _RUNS_ON}
        caveats = {
            f"{_LEAKS}, though too little to explain it": leak.is_found,
            _FIXED: interval_s,
            _NO_DELAY: own is fastest and leak.has_no_delay(own.field, rate_hz, hz),
            _FOCAL: _is_focal(own.field),
            _ACOUSTIC: np.linalg.norm(own.field) < _ACOUSTIC_SHARE * np.linalg.norm(fastest.field),
        }
        text = "; ".join(caveat for caveat, applies in caveats.items() if applies)
        return row | {"verdict": "detected", "caveats": text or None}

    for name, p_value, p_adjusted in zip(rows, p_values, holm(p_values), strict=True):
        rows[name] |= judged(found[name], rates_hz[name], p_value, p_adjusted)
    return tables | {
        "tracking_spectra": [_spectrum_row(eeg, rate_hz, list(rates_hz.values()))],
        "tracking_sites": [
            {"rate": name, "site": site, "itpc": value, "amplitude_uv": abs(amplitude)}
            for name, own in found.items()
            for site, value, amplitude in zip(
                cleaned.sites, itpc(own.amplitudes), own.field, strict=True
            )
        ],
        "doubts": [describe.finding_row(Finding("sound_leak", _LEAKS))] * leak.is_found,
    }


def _obstacle(recording: Prepared, n_trials: int, fastest_hz: float) -> str | None:
    cleaned = recording.cleaned
    if n_trials < (needed := recording.paradigm.detection.min_trials):
        return f"{n_trials} usable trials, and {needed} are needed"
    if len(cleaned.sites) < _MIN_SITES:
        return f"{len(cleaned.sites)} usable site, and {_MIN_SITES} are needed"
    if _SHOWN_BEYOND * fastest_hz > cleaned.timeline.rate_hz / 2:
        return f"{fastest_hz:.0f} Hz is too fast for {cleaned.timeline.rate_hz:g} samples a second"
    return None


def _sizes(coherence: Coherence) -> Row:
    return {
        "itpc": itpc(coherence.amplitudes).mean(),
        "ppc": ppc(coherence.amplitudes).mean(),
        "chance_itpc": np.sqrt(np.pi / 4 / len(coherence.amplitudes)),
    }


def _is_focal(field: Complexes) -> bool:
    sizes = np.sort(np.abs(field - np.median(field.real) - 1j * np.median(field.imag)))
    return len(sizes) >= _MIN_FOR_FOCAL and bool(sizes[-1] > _FOCAL_RATIO * sizes[-3])


def _spectrum_row(eeg: Floats, rate_hz: float, rates_hz: list[float]) -> Row:
    """The steps divide the slowest rate, so that it and its multiples are among the frequencies."""
    step_hz = min(rates_hz) / max(round(min(rates_hz) * eeg.shape[-1] / rate_hz), 1)
    freqs_hz = np.arange(5 * step_hz, _SHOWN_BEYOND * max(rates_hz), step_hz)
    means = [Coherence.at(eeg, rate_hz, hz).directions.mean(axis=0) for hz in freqs_hz]
    return {
        "start_hz": 5 * step_hz,
        "step_hz": step_hz,
        "itpc": itpc(fourier(eeg, rate_hz, freqs_hz)).mean(axis=0),
        "whitened_coherence": np.linalg.norm(means, axis=1),
    }
