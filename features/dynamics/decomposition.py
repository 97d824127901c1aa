"""Evoked, total and baseline power, as in Van der Lubbe, Szumska and Fajkowska (2016)."""

import numpy as np

from features.dynamics import morlet
from features.dynamics.selection import select
from features.prepare import Prepared
from features.sampling import TimeAxis
from features.signals import Floats, Ints, Row, Tables
from features.trials.epochs import cut

BANDS = ("theta1", "theta2", "theta3", "alpha1", "alpha2", "beta1", "beta2")
CENTRES_HZ = np.geomspace(4, 20, len(BANDS))
_CYCLES = 5.0
_WINDOW_MS = 20
_WINDOW_STARTS_MS = range(40, 300, _WINDOW_MS)
_POWER_BASELINE_MS = (-500, -200)
_ERP_BASELINE_MS = (-100, 0)


def wavelet_tables(recording: Prepared) -> Tables:
    cleaned, paradigm = recording.cleaned, recording.paradigm
    if not paradigm.wavelet.enabled:
        return {}
    rate_hz = cleaned.timeline.rate_hz
    bank = morlet.make_bank(CENTRES_HZ, np.full(len(BANDS), _CYCLES), rate_hz)
    axis = TimeAxis.spanning((_POWER_BASELINE_MS[0], _WINDOW_STARTS_MS.stop), rate_hz)
    padded = TimeAxis(rate_hz, axis.first - bank.reach, axis.last + bank.reach)
    rows = []
    for condition, samples in select(recording).samples.items():
        whole = samples[cleaned.timeline.holds(samples, padded.first, padded.last)]
        for site in paradigm.wavelet.sites:
            values: dict[tuple[int, int], Row] = {}
            reason = "no clean trials are long enough"
            if site not in cleaned.sites:
                reason = f"{site} is {cleaned.unusable.get(site, 'not in the recording')}"
            elif len(whole):
                signal = cleaned.narrow[[cleaned.sites.index(site)]]
                values = _decompose(signal, whole, axis, padded, bank)
            shared = {"condition": condition, "site": site, "n_trials": len(whole)}
            rows += [
                shared
                | {"band": band, "centre_hz": CENTRES_HZ[index], "window_start_ms": start_ms}
                | values.get((index, start_ms), {"null_reason": reason})
                for index, band in enumerate(BANDS)
                for start_ms in _WINDOW_STARTS_MS
            ]
    return {"wavelet_power": rows}


def _decompose(
    signal: Floats, samples: Ints, axis: TimeAxis, padded: TimeAxis, bank: morlet.Bank
) -> dict[tuple[int, int], Row]:
    offsets = np.arange(axis.first, axis.last + 1)
    erp = cut(signal, samples, padded, padded.window(_ERP_BASELINE_MS)).mean(axis=0)
    total = morlet.power_and_coherence(signal, samples, offsets, bank)[0][0]
    evoked = morlet.power_and_coherence(erp, np.array([-padded.first]), offsets, bank)[0][0]

    def log_mean(power: Floats) -> float | None:
        return float(np.log10(power.mean())) if power.any() else None

    values = {}
    for start_ms in _WINDOW_STARTS_MS:
        inside = (axis.times_ms >= start_ms) & (axis.times_ms < start_ms + _WINDOW_MS)
        for band in range(len(BANDS)):
            values[band, start_ms] = {
                "erp_amplitude_uv": erp[0, offsets[inside] - padded.first].mean(),
                "log_evoked_power": log_mean(evoked[band, inside]),
                "log_total_power": log_mean(total[band, inside]),
                "log_baseline_power": log_mean(total[band, axis.window(_POWER_BASELINE_MS)]),
            }
    return values
