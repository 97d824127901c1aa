"""Tell the eyes from frontal brain activity, which also peaks beside them and comes in bursts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks

from features.cleaning import eog
from features.signals import Floats, Ints, Mask

_BELOW_EYE_SHARE = 0.15
_MAX_SPREAD = 0.6
_MIN_SYMMETRY = 0.4
_ONE_SIDED, _MAX_UNDERSHOOT = 1.25, 0.45
_BLINK_WIDTH_S = (0.08, 0.5)
_PERIODIC_S, _PERIODIC_SPREAD = 2, 0.1
_HELD_STEP = (0.6, 1.6)
_REACH_S = 0.5


@dataclass(frozen=True)
class Suspect:
    """One component: its map, and its time course with and without a high-pass at 1 Hz."""

    field: Floats
    names: Sequence[str]
    is_scalp: Mask
    fast: Floats
    slow: Floats
    rate_hz: float


@dataclass(frozen=True)
class Judgement:
    is_ocular: bool
    reason: str


def weigh(suspect: Suspect) -> Judgement:
    """Eye electrodes decide where they can. Otherwise the waveform must be one that eyes make."""
    names, is_scalp = suspect.names, suspect.is_scalp
    is_bipolar = np.array([eog.is_bipolar(name) for name in names])
    # Most of the head is far from the eyes, so the median stands for zero under any reference.
    field = suspect.field - ~is_bipolar * np.median(suspect.field[is_scalp])
    peak = field[is_scalp][np.abs(field[is_scalp]).argmax()]
    field = field / peak
    below = field[[eog.is_below_eye(name) for name in names]]
    if (below < -_BELOW_EYE_SHARE).any():
        return Judgement(True, "it has opposite signs above and below the eye")
    if (np.abs(field[~is_scalp]) > 1).any():
        return Judgement(True, "it is larger at the eyes than anywhere on the scalp")
    if _moves_in_steps(suspect.slow, suspect.rate_hz):
        return Judgement(True, "it moves in steps, as gaze does")
    if len(below) and (below > _BELOW_EYE_SHARE).all():
        return Judgement(False, "it has the same sign above and below the eye")
    doubt = _unlike_a_blink_field(field[is_scalp], np.array(names)[is_scalp].tolist())
    upright = np.sign(peak)
    doubt = doubt or _unlike_blinks(upright * suspect.fast, upright * suspect.slow, suspect.rate_hz)
    return Judgement(not doubt, doubt or "it has the field and the shape of blinks")


def _unlike_a_blink_field(field: Floats, names: Sequence[str]) -> str | None:
    at = dict(zip(names, field.tolist(), strict=True))
    if any(abs(value) > _MAX_SPREAD for name, value in at.items() if not eog.is_periocular(name)):
        return "it reaches too far back for a blink"
    pairs = [(at[a], at[b]) for a, b in (("Fp1", "Fp2"), ("AF7", "AF8")) if a in at and b in at]
    if pairs and min(pairs[0]) < _MIN_SYMMETRY * max(pairs[0]):
        return "it lies on one side, and a blink lies on both"
    return None


def _unlike_blinks(fast: Floats, slow: Floats, rate_hz: float) -> str | None:
    """The cornea is positive, so a blink is one positive hump, and blinks keep no beat."""
    lowest, highest = np.quantile(fast, [0.001, 0.999])
    peaks = find_peaks(fast, height=highest / 2, distance=_REACH_S * rate_hz / 2)[0]
    shape = np.median(_around(slow, peaks, rate_hz), axis=0) if len(peaks) else None
    if shape is None or -lowest > _ONE_SIDED * highest:
        return "its waves are negative, and a blink is positive"
    shape -= np.median(shape)
    if highest < -_ONE_SIDED * lowest or -shape.min() > _MAX_UNDERSHOOT * shape.max():
        return "it swings both ways, and a blink is one hump"
    if not _BLINK_WIDTH_S[0] <= (shape > shape.max() / 2).sum() / rate_hz <= _BLINK_WIDTH_S[1]:
        return "its waves are too sharp or too slow for blinks"
    gaps_s = np.diff(peaks) / rate_hz
    usual_s = np.median(gaps_s) if len(gaps_s) else np.inf
    if usual_s < _PERIODIC_S and np.median(np.abs(gaps_s - usual_s)) < _PERIODIC_SPREAD * usual_s:
        return "its waves keep a beat, as discharges do"
    return None


def _moves_in_steps(slow: Floats, rate_hz: float) -> bool:
    """Whether its largest changes are over within 60 ms, and the new level then holds."""
    quick, *later = (round(lag_s * rate_hz) for lag_s in (0.03, 0.1, 0.2))
    jumps = np.pad(slow[2 * quick :] - slow[: -2 * quick], quick)
    height = np.quantile(np.abs(jumps), 0.999) / 2
    peaks = find_peaks(np.abs(jumps), height=height, distance=later[0])[0]
    if len(peaks) == 0:
        return False
    shape = np.median(np.sign(jumps[peaks, None]) * _around(slow, peaks, rate_hz), axis=0)
    middle = len(shape) // 2
    jump, *held = (shape[middle + lag] - shape[middle - lag] for lag in (quick, *later))
    return all(_HELD_STEP[0] * jump < each < _HELD_STEP[1] * jump for each in held)


def _around(signal: Floats, peaks: Ints, rate_hz: float) -> Floats:
    reach = round(_REACH_S * rate_hz)
    rows = signal.take(peaks[:, None] + np.arange(-reach, reach + 1), mode="clip")
    return rows - np.median(rows, axis=1, keepdims=True)
