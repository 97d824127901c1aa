"""Evoked, total and baseline power, as in Van der Lubbe, Szumska and Fajkowska (2016)."""

import numpy as np

from features.dynamics import morlet
from features.dynamics.selection import select
from features.paradigms.model import Wavelet
from features.prepare import Prepared
from features.sampling import TimeAxis
from features.signals import Floats, Ints, Row, Tables
from features.trials.epochs import cut

BANDS = ("theta1", "theta2", "theta3", "alpha1", "alpha2", "beta1", "beta2")
CENTRES_HZ = np.geomspace(4, 20, len(BANDS))
_WINDOW_MS = 20
_POWER_BASELINE_MS = (-500, -200)
_ERP_BASELINE_MS = (-100, 0)
# The curves fill every window. The regressions use the later ones.
_ALL_STARTS_MS = range(_POWER_BASELINE_MS[0], 300, _WINDOW_MS)
_FITTED_STARTS_MS = range(40, _ALL_STARTS_MS.stop, _WINDOW_MS)


def wavelet_tables(recording: Prepared) -> Tables:
    cleaned, settings = recording.cleaned, recording.paradigm.wavelet
    if not settings.enabled:
        return {}
    rate_hz = cleaned.timeline.rate_hz
    bank = morlet.make_bank(CENTRES_HZ, np.full(len(BANDS), settings.cycles), rate_hz)
    axis = TimeAxis.spanning((_ALL_STARTS_MS.start, _ALL_STARTS_MS.stop), rate_hz)
    tables: Tables = {"wavelet_power": [], "wavelet_waveforms": []}
    for condition, samples in select(recording).samples.items():
        reach = (axis.first - bank.reach, axis.last + bank.reach)
        whole = samples[cleaned.timeline.holds(samples, *reach)]
        for site in settings.sites:
            values: dict[str, Floats] = {}
            reason = None if len(whole) else "no clean trials are long enough"
            if site not in cleaned.sites:
                reason = f"{site} is {cleaned.unusable.get(site, 'not in the recording')}"
            elif len(whole):
                signal = cleaned.narrow[[cleaned.sites.index(site)]]
                values = _decompose(signal, whole, axis, bank, settings)
            for index, band in enumerate(BANDS):
                key: Row = {"condition": condition, "site": site, "band": band}
                shared = key | {"centre_hz": CENTRES_HZ[index], "n_trials": len(whole)}
                own = {name: each[index] for name, each in values.items()}
                tables["wavelet_power"] += [
                    shared
                    | {"window_start_ms": start_ms, "null_reason": reason}
                    | {name: each[_ALL_STARTS_MS.index(start_ms)] for name, each in own.items()}
                    for start_ms in _FITTED_STARTS_MS
                ]
                if own:
                    curves = {name: own[name] for name in ("log_evoked_power", "log_total_power")}
                    clock = {"start_ms": _ALL_STARTS_MS.start, "step_ms": _WINDOW_MS}
                    tables["wavelet_waveforms"].append(key | clock | curves)
    return tables


def _decompose(
    signal: Floats, samples: Ints, axis: TimeAxis, bank: morlet.Bank, settings: Wavelet
) -> dict[str, Floats]:
    """Return the columns of `wavelet_power`, each as bands by windows."""
    padded = TimeAxis(axis.rate_hz, axis.first - bank.reach, axis.last + bank.reach)
    offsets, event = np.arange(axis.first, axis.last + 1), np.array([-padded.first])
    trials = cut(signal, samples, padded, padded.window(_ERP_BASELINE_MS))
    erp = trials.mean(axis=0)
    total = morlet.power_and_coherence(signal, samples, offsets, bank)[0][0]
    evoked = morlet.power_and_coherence(erp, event, offsets, bank)[0][0]

    # Multiplying by these gives the mean in each window, or the baseline's mean in them all.
    lags_ms = axis.times_ms[:, None] - np.array(_ALL_STARTS_MS)
    inside = (lags_ms >= 0) & (lags_ms < _WINDOW_MS)
    windows, baseline = inside / inside.sum(axis=0), np.zeros(inside.shape)
    baseline[axis.window(_POWER_BASELINE_MS)] = 1
    baseline /= baseline.sum(axis=0)

    def log(power: Floats) -> Floats:
        return np.log10(np.where(power > 0, power, np.nan))

    values = {
        "erp_amplitude_uv": np.tile(erp[0, offsets - padded.first] @ windows, (len(BANDS), 1)),
        "log_evoked_power": log(evoked @ windows),
        "log_total_power": log(total @ windows),
        "log_baseline_power": log(total @ baseline),
    }
    if settings.measure == "amplitude":
        # Each trial goes in as a channel of its own, so that its root is taken before the mean.
        powers = morlet.power_and_coherence(trials[:, 0], event, offsets, bank)[0]
        amplitude = np.sqrt(powers).mean(axis=0)
        values |= {
            "evoked_amplitude_uv": np.sqrt(evoked) @ windows,
            "total_amplitude_uv": amplitude @ windows,
            "baseline_amplitude_uv": amplitude @ baseline,
        }
    return values
