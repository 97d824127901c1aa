"""Global field power: its waveform, peaks, recovery and AODEMR stage values."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks

from features.dynamics.selection import Selection, select, stage_spans
from features.paradigms.model import Dynamics, Paradigm
from features.prepare import Prepared
from features.sampling import TimeAxis
from features.signals import Floats, Row, Tables, true_spans
from features.trials.epochs import cut

N_SIGN_FLIPS = 400
MIN_TRIALS_FOR_FLOOR = 8
_MIDLINE = ("Fz", "Cz", "Pz")
_MIN_PROMINENCE = 0.1


def global_field_power(average: Floats) -> Floats:
    """The SD across channels, which no reference can change."""
    return average.std(axis=0)


def root_mean_square(average: Floats) -> Floats:
    """The source's GFP. It equals the SD only against the average reference."""
    return np.sqrt((average**2).mean(axis=0))


def noise_averages(epochs: Floats, rng: np.random.Generator) -> Floats:
    """Averages of the trials' residuals under random sign flips: draws by channels by samples.

    They are against the average reference, so that their GFP is their root mean square.
    """
    n = len(epochs)
    # Residuals have n - 1 degrees of freedom.
    signs = rng.choice([-1.0, 1.0], size=(N_SIGN_FLIPS, n)) / np.sqrt(n * (n - 1))
    residuals = epochs - epochs.mean(axis=0)
    residuals -= residuals.mean(axis=1, keepdims=True)
    return np.tensordot(signs.astype(np.float32), residuals, 1)


def noise_power(epochs: Floats) -> Floats:
    """What noise adds, at each time, to the squared GFP of the trials' average."""
    if len(epochs) < 2:
        return np.full(epochs.shape[2], np.nan)
    centred = epochs - epochs.mean(axis=1, keepdims=True)
    return centred.var(axis=0, ddof=1).mean(axis=0, dtype=np.float64) / len(epochs)


def signed_root(power: Floats) -> Floats:
    """Keeping the sign leaves noise centred near zero. Clipping would make it a response."""
    return np.sign(power) * np.sqrt(np.abs(power))


@dataclass(frozen=True)
class Floor:
    """Noise stays under `pointwise` at any one time, and `overall` at all, 95% of the time."""

    pointwise: Floats
    overall: Floats


def noise_floor(noises: list[Floats], axis: TimeAxis) -> Floor:
    noise = sum(noises[1:], noises[0])
    draws = np.sqrt(np.einsum("dct,dct->dt", noise, noise) / noise.shape[1])
    pointwise = np.quantile(draws, 0.95, axis=0)
    worst = (draws / np.maximum(pointwise, 1e-12))[:, axis.times_ms > 0].max(axis=1)
    return Floor(pointwise, pointwise * max(np.quantile(worst, 0.95), 1))


def first_return(gfp: Floats, limit: Floats | float, peak: int, n_sustained: int) -> int | None:
    """Count the samples from the peak to the first long enough stay at or below the limit."""
    stays = true_spans((gfp <= limit)[peak:])
    long_enough = stays[stays[:, 1] - stays[:, 0] >= n_sustained]
    return int(long_enough[0, 0]) if len(long_enough) else None


def recovery(
    gfp: Floats, floor: Floor | None, axis: TimeAxis, baseline: slice, settings: Dynamics
) -> Row:
    window, step_ms = axis.window(settings.p300_window_ms), 1000 / axis.rate_hz
    peak = window.start + int(gfp[window].argmax())
    n_sustained = math.ceil(settings.sustained_ms / step_ms)
    threshold = float(gfp[baseline].mean() + gfp[baseline].std(ddof=1))
    row: Row = {
        "p300_peak_ms": axis.times_ms[peak],
        "p300_peak_gfp_uv": gfp[peak],
        "threshold_uv": threshold,
        "observed_ms": (len(gfp) - 1 - peak) * step_ms,
    }
    reasons = []
    # The peak is the largest of many values, so it must clear the floor that holds for them all.
    rules: list[tuple[str, str, float, Floats | float]] = [("", "baseline", threshold, threshold)]
    if floor:
        rules.append(("noise_floor_", "noise floor", floor.overall[peak], floor.pointwise))
    for prefix, name, bar, limit in rules:
        if gfp[peak] <= bar:
            reasons.append(f"the peak does not rise above the {name}")
        else:
            lag = first_return(gfp, limit, peak, n_sustained)
            row[f"{prefix}has_recovered"] = lag is not None
            row[f"{prefix}recovery_ms"] = None if lag is None else lag * step_ms
            reasons += [f"no return to the {name} before the epoch ends"] if lag is None else []
    reasons += [] if floor else [f"a noise floor needs {MIN_TRIALS_FOR_FLOOR} trials"]
    return row | {"null_reason": "; ".join(reasons) or None}


def gfp_tables(recording: Prepared) -> Tables:
    cleaned, paradigm, rng = recording.cleaned, recording.paradigm, recording.rng("gfp")
    selection = select(recording)
    axis, baseline = selection.axis, selection.axis.window(selection.baseline_ms)
    trials = {
        name: cut(cleaned.narrow, samples, axis, baseline)
        for name, samples in selection.samples.items()
    }
    noises = {
        k: noise_averages(v, rng) for k, v in trials.items() if len(v) >= MIN_TRIALS_FOR_FLOOR
    }
    averages = {k: v.mean(axis=0, dtype=np.float64) for k, v in trials.items() if len(v)}
    powers = {name: noise_power(own) for name, own in trials.items()}
    tables: Tables = defaultdict(list)
    for condition, signs in selection.signs.items():
        counts = [len(trials[name]) for name in signs]
        stages = _stage_frames(selection, list(signs), paradigm)
        own: Tables
        if min(counts) == 0 or len(cleaned.sites) < 2:
            reason = (
                "GFP needs two channels"
                if min(counts)
                else (
                    "no trial has clean, unbroken signal from "
                    f"{axis.times_ms[0]:.0f} to {axis.times_ms[-1]:.0f} ms after its stimulus"
                )
            )
            own = {
                "gfp_recovery": [{"null_reason": reason}],
                "aodemr_stages": [stage | {"null_reason": reason} for stage in stages],
            }
        else:
            average = np.sum([sign * averages[name] for name, sign in signs.items()], axis=0)
            gfp, floor = global_field_power(average), None
            if min(counts) >= MIN_TRIALS_FOR_FLOOR:
                floor = noise_floor([noises[name] for name in signs], axis)
            power = gfp**2 - sum(powers[name] for name in signs)
            wave = {"start_ms": axis.times_ms[0], "rate_hz": axis.rate_hz, "gfp_uv": gfp}
            wave["rms_uv"] = rms = root_mean_square(average)
            by_rms = recovery(rms, None, axis, baseline, paradigm.dynamics)
            wave["corrected_gfp_uv"] = signed_root(power) if min(counts) > 1 else None
            if floor:
                wave |= {"noise_floor_uv": floor.overall, "pointwise_floor_uv": floor.pointwise}
            own = {
                "gfp_recovery": [
                    recovery(gfp, floor, axis, baseline, paradigm.dynamics)
                    | {"rms_peak_ms": by_rms["p300_peak_ms"]}
                    | {f"rms_{name}": by_rms.get(name) for name in ("recovery_ms", "has_recovered")}
                ],
                "aodemr_stages": _stage_values(stages, gfp, power, average, axis, cleaned.sites),
                "aodemr_maps": _stage_maps(stages, average, axis, cleaned.sites),
                "gfp_waveforms": [wave],
                "gfp_peaks": _peaks(gfp, floor, axis, stages),
            }
        own["gfp_recovery"][0] |= {"n_trials": sum(counts), "n_channels": len(cleaned.sites)}
        for table, rows in own.items():
            tables[table] += [{"condition": condition} | row for row in rows]
    return tables


def _stage_frames(selection: Selection, conditions: list[str], paradigm: Paradigm) -> list[Row]:
    lags_ms = np.concatenate([selection.next_stimulus_ms[name] for name in conditions])
    return [
        {
            "stage": stage,
            "start_ms": start_ms,
            "end_ms": end_ms,
            "has_borrowed_boundaries": not paradigm.dynamics.stages_fit_task,
            "overlaps_next_stimulus": bool((lags_ms < end_ms - 1).any()) if lags_ms.size else None,
            "next_stimulus_share": (lags_ms < end_ms - 1).mean() if lags_ms.size else None,
        }
        for stage, (start_ms, end_ms) in stage_spans(paradigm).items()
    ]


def _stage_values(
    stages: list[Row], gfp: Floats, power: Floats, average: Floats, axis: TimeAxis, sites: list[str]
) -> list[Row]:
    times_ms = axis.times_ms
    # A sample on a boundary belongs to the later stage, so that the shares add up to one.
    insides = [(times_ms >= row["start_ms"]) & (times_ms < row["end_ms"]) for row in stages]
    total = gfp[np.any(insides, axis=0)].sum()
    missing = [site for site in _MIDLINE if site not in sites]
    rows = []
    for stage, inside in zip(stages, insides, strict=True):
        if not inside.any():
            rows.append(stage | {"null_reason": "the stage is shorter than a sample"})
            continue
        midline = {
            f"{site.lower()}_amplitude_uv": average[sites.index(site), inside].mean()
            for site in _MIDLINE
            if site in sites
        }
        values = {
            "mean_gfp_uv": gfp[inside].mean(),
            "corrected_gfp_uv": signed_root(power[inside].mean()),
            "mean_rms_uv": root_mean_square(average[:, inside]).mean(),
            "peak_gfp_uv": gfp[inside].max(),
            "peak_ms": times_ms[inside][gfp[inside].argmax()],
            "gfp_share": gfp[inside].sum() / total if total else None,
            "null_reason": f"no {', '.join(missing)} in the recording" if missing else None,
        }
        rows.append(stage | midline | values)
    return rows


def _stage_maps(stages: list[Row], average: Floats, axis: TimeAxis, sites: list[str]) -> list[Row]:
    return [
        {
            "stage": row["stage"],
            "channels": sites,
            "mean_amplitude_uv": average[:, inside].mean(axis=1),
        }
        for row in stages
        if (inside := (axis.times_ms >= row["start_ms"]) & (axis.times_ms < row["end_ms"])).any()
    ]


def _peaks(gfp: Floats, floor: Floor | None, axis: TimeAxis, stages: list[Row]) -> list[Row]:
    indices, found = find_peaks(gfp, prominence=_MIN_PROMINENCE * gfp.max())
    return [
        {
            "peak_ms": time_ms,
            "gfp_uv": gfp[index],
            "prominence_uv": prominence,
            "stage": next(
                (s["stage"] for s in stages if s["start_ms"] <= time_ms < s["end_ms"]), None
            ),
            "is_above_noise_floor": None
            if floor is None
            else bool(gfp[index] > floor.overall[index]),
        }
        for index, prominence in zip(indices, found["prominences"], strict=True)
        if (time_ms := axis.times_ms[index]) > 0
    ]
