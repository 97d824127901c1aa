"""The rows of `language_tracking` and of its evidence."""

import numpy as np

from features import describe
from features.erp.describe import epoch_rows
from features.erp.detection import N_PERMUTATIONS
from features.paradigms.model import MAIN
from features.prepare import Prepared
from features.signals import Finding, Floats, Row, Tables
from features.tracking import silences
from features.tracking.coherence import Coherence, Complexes, fourier, itpc, ppc
from features.tracking.leak import find_leak
from features.trials.epochs import cut

_MIN_SITES = 2
_LEAK_VETO_SHARE = 0.25
# In the lab's recordings, the sound's own phrase and sentence rhythms are 5 to 6% of the words'.
_ACOUSTIC_SHARE = 0.15
_FOCAL_RATIO, _MIN_FOR_FOCAL = 4, 8
_FIRST_SHOWN, _SHOWN_BEYOND = 3, 1.4

_LEAKS = "the sound leaks into the leads"
_RUNS_ON = (
    "trials start at a fixed interval, and the wave runs on through the silence between them, as "
    "a steady rhythm of the background would; vary the gaps"
)
_FIXED = "trials start at a fixed interval, so a steady rhythm of the background could explain it"
_NO_DELAY = "the fastest wave keeps exact time with the sound, as a leak into the leads would"
_FOCAL = "the fastest wave lies at one or two electrodes alone, as a leak of the sound would"
_ONE_SIDED = "the fastest wave swings to one side of the silence, as a leak of the sound would"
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
    leak = find_leak(recording, trials, eeg, list(rates_hz.values()))
    fastest = max(rates_hz, key=rates_hz.__getitem__)
    onsets_s = np.array([trial.event.onset_s for trial in epoched.trials])
    p_values = {name: found[name].p_value(N_PERMUTATIONS, recording.rng(name)) for name in rows}
    is_detected = {name: p <= paradigm.detection.alpha for name, p in p_values.items()}
    # A leak is plainest at the fastest rate, but it casts doubt on the others too.
    fastest_field = found[fastest].field
    leak_signs = {
        f"{_LEAKS}, though too little to explain it": leak.is_found,
        _NO_DELAY: leak.has_no_delay(fastest_field, rate_hz, rates_hz[fastest]),
        _FOCAL: _is_focal(fastest_field),
        _ONE_SIDED: silences.rides_on_a_step(recording, samples, fastest_field),
    }

    def verdict(name: str) -> Row:
        own, hz = found[name], rates_hz[name]
        row = _sizes(own) | {"p_value": p_values[name]}
        if not is_detected[name]:
            return row | {"verdict": "not_detected"}
        if leak.share(own, rate_hz, hz) > _LEAK_VETO_SHARE:
            return {"verdict": "not_assessable", "null_reason": f"{_LEAKS}, and could explain it"}
        interval_s = silences.fixed_interval_s(onsets_s, hz)
        if interval_s and silences.runs_on(recording, samples, eeg, hz, interval_s):
            return {"verdict": "not_assessable", "null_reason": _RUNS_ON}
        is_faint = np.linalg.norm(own.field) < _ACOUSTIC_SHARE * np.linalg.norm(fastest_field)
        signs = {_FIXED: interval_s} | (
            leak_signs | {_ACOUSTIC: is_faint} if is_detected[fastest] else {}
        )
        caveats = "; ".join(caveat for caveat, applies in signs.items() if applies)
        return row | {"verdict": "detected", "caveats": caveats or None}

    for name, row in rows.items():
        row |= verdict(name)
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
    freqs_hz = np.arange(step_hz, _SHOWN_BEYOND * max(rates_hz), step_hz)
    spectra, shown = fourier(eeg, rate_hz, freqs_hz), range(_FIRST_SHOWN, len(freqs_hz))
    return {
        "start_hz": freqs_hz[_FIRST_SHOWN],
        "step_hz": step_hz,
        "itpc": itpc(spectra[..., shown]).mean(axis=0),
        "whitened_coherence": np.array([Coherence.of(spectra, index).value for index in shown]),
    }
