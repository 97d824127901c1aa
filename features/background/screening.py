"""Find the seconds in which a pair shows something other than the brain.

Bursts are large and suppressions are quiet, so neither size nor a passing silence is a fault.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from features.background.excerpt import RATE_HZ, Excerpt
from features.background.montage import PAIRS, Montage
from features.cleaning import dropouts, filters
from features.signals import Floats, Ints, Mask, true_spans
from features.spectra import hann_density

FAULTS = ("marked bad", "flat", "saturated", "mains", "noisy", "muscle", "bridged or dead")
# Ruijter and others (2018) filter so.
_BAND_HZ, _ORDER = (0.5, 30), 3
_BLOCKS_PER_S = 5
_SATURATED_SWING_UV = 5000
# An amplifier's own noise is larger than this, and so is the most suppressed scalp's.
_DEAD_UV, _DEAD_S, _ALL_DEAD_S = 0.25, 60, 15
_MUTE_RATIO, _MUTE_UV, _MAX_MUTE_PAIRS = 10, 1.5, 4
_HUM_UV, _HUM_RATIO, _OVERLOAD_UV, _HUM_ALONE_S = 20, 10, 500, 30
_LOUDEST_QUANTILE = 0.98
_SURELY_EEG_UV = 10
_NOISY_RATIO, _NOISY_UV, _NOISY_CORRELATION = 4, 5, 0.5
_DRIFT_UV, _DRIFT_CORRELATION = 75, 0.25
_QUIET_UV, _MAX_QUIET_SHARE_LOST = (3, 6), 0.05
_MUSCLE_UV, _MIN_FAST_OVER_SLOW = 3, 0.02
_MUSCLE_OVER_SLOW, _MUSCLE_OVER_BETA, _MUSCLE_OVER_USUAL = 2.5, 0.6, 4
_SHARES_AN_ELECTRODE = np.array([[bool({*a} & {*b}) for b in PAIRS] for a in PAIRS])


@dataclass(frozen=True)
class Screened:
    """Pairs by samples: `wide` up to 45 Hz, and `narrow` from 0.5 to 30.

    `faults` are pairs by seconds: 0, or a place in `FAULTS` counted from 1. `is_usable` also leaves
    out the first and the last second.
    """

    wide: Floats
    narrow: Floats
    faults: Ints
    is_usable: Mask


def screen(excerpt: Excerpt, montage: Montage, is_marked_bad: Mask) -> Screened:
    """`is_marked_bad` gives the seconds that someone has annotated so."""
    wide, is_saturated = _without_saturation(excerpt.data)
    narrow = filters.butterworth(wide, RATE_HZ, "bandpass", _BAND_HZ, _ORDER)
    rms_uv = np.sqrt((by_second(narrow) ** 2).mean(axis=2))
    # A fault rings through the filters into the seconds beside it.
    is_dead = rms_uv < _DEAD_UV
    is_all_dead = _lasting(is_dead[montage.has_pair].all(axis=0, keepdims=True), _ALL_DEAD_S)
    broken = [
        montage.is_listed_bad[:, None] | is_marked_bad,
        _widened(excerpt.is_flat) | _widened(is_all_dead, 3) | _lasting(is_dead, _DEAD_S),
        _widened(is_saturated | excerpt.is_clipped),
    ]
    is_whole = ~np.any(broken, axis=0) & montage.has_pair[:, None]
    is_whole[:, [0, -1]] = False
    density = hann_density(by_second(wide), RATE_HZ)
    # Harmonics of the hum can fold down as far as 16 Hz.
    eeg_uv = np.sqrt(density[..., 1:15].sum(axis=2)) * is_whole
    rules = [
        *broken,
        _widened(_is_hum_alone(excerpt.hum_uv, eeg_uv) | (excerpt.hum_uv > _OVERLOAD_UV)),
        _is_noisy(narrow, rms_uv, is_whole)[:, None],
        _without_bias(_is_muscle(density, is_whole), eeg_uv, is_whole),
        _is_mute(rms_uv, is_whole)[:, None],
    ]
    faults = np.select(np.broadcast_arrays(*rules), range(1, len(FAULTS) + 1))
    faults[~montage.has_pair] = faults[:, [0, -1]] = 0
    return Screened(wide, narrow, faults, is_whole & (faults == 0))


def by_second(data: Floats) -> Floats:
    return data.reshape(len(data), -1, RATE_HZ)


def _without_saturation(data: Floats) -> tuple[Floats, Mask]:
    """A seizure can swing by millivolts too, but then it does so throughout."""
    starts = np.arange(0, data.shape[1], RATE_HZ // _BLOCKS_PER_S)
    swings_uv = np.ptp(by_second(data), axis=2)
    is_wild = swings_uv > _SATURATED_SWING_UV
    for index in np.flatnonzero((swings_uv > dropouts.TASK_SWING_UV).any(axis=1)):
        marks = dropouts.mark(data[index], starts, np.ones(len(starts), dtype=bool))
        is_wild[index] |= (marks.reshape(-1, _BLOCKS_PER_S) == dropouts.SATURATED).any(axis=1)
        marks = np.repeat(is_wild[index], _BLOCKS_PER_S) * dropouts.SATURATED
        data[index] = dropouts.bridged(data[index], starts, marks)
    return data, is_wild


def _widened(marked: Mask, seconds: int = 1) -> Mask:
    return np.asarray(maximum_filter1d(marked, 2 * seconds + 1, axis=1))


def _lasting(marked: Mask, seconds: int) -> Mask:
    found = np.zeros_like(marked)
    for own, row in zip(found, marked, strict=True):
        for first, stop in true_spans(row):
            own[first:stop] = stop - first >= min(seconds, len(row) - 4)
    return found


def _is_hum_alone(hum_uv: Floats, rms_uv: Floats) -> Mask:
    """A lead that is off the head hums. So do many that are on it, but they also hold EEG.

    A long silence under hum may be either. All of that hum goes, since to keep only its bursts
    would make a suppressed brain look continuous.
    """
    found = np.zeros(hum_uv.shape, dtype=bool)
    for own, hum, rms in zip(found, hum_uv, rms_uv, strict=True):
        for first, stop in true_spans(hum > _HUM_UV):
            if len(inner := rms[first + 1 : stop - 1]):
                limit_uv = min(np.median(hum[first:stop]) / _HUM_RATIO, _SURELY_EEG_UV)
                is_silent = (inner > 0) & (inner < limit_uv)
                silence_s = max((b - a for a, b in true_spans(is_silent)), default=0)
                own[first:stop] = (
                    np.quantile(inner, _LOUDEST_QUANTILE) < limit_uv or silence_s >= _HUM_ALONE_S
                )
    return found


def _is_noisy(narrow: Floats, rms_uv: Floats, is_whole: Mask) -> Mask:
    """A large signal that no other electrodes share: in one pair, or in all of a loose cap."""
    usual_uv = _quantile_where(rms_uv, is_whole)
    typical_uv = np.median(usual_uv[usual_uv > 0]) if usual_uv.any() else 0
    is_large = usual_uv > max(_NOISY_RATIO * typical_uv, _NOISY_UV)
    if not is_large.any() and typical_uv < _DRIFT_UV:
        return is_large
    kept = (by_second(narrow) * is_whole[..., None]).reshape(narrow.shape)
    unit = kept / (np.linalg.norm(kept, axis=1, keepdims=True) + 1e-9)
    shared = (np.abs(unit @ unit.T) * ~_SHARES_AN_ELECTRODE).max(axis=1)
    is_adrift = typical_uv >= _DRIFT_UV and np.median(shared[usual_uv > 0]) < _DRIFT_CORRELATION
    return np.asarray(is_large & (shared < _NOISY_CORRELATION) | is_adrift)


def _is_mute(rms_uv: Floats, is_whole: Mask) -> Mask:
    """A pair that stays silent while the head is active. Many such pairs may be the brain's."""
    loudest_uv = _quantile_where(rms_uv, is_whole, _LOUDEST_QUANTILE)
    typical_uv = np.median(loudest_uv[loudest_uv > 0]) if loudest_uv.any() else 0
    is_mute = (loudest_uv > 0) & (loudest_uv < min(typical_uv / _MUTE_RATIO, _MUTE_UV))
    return np.asarray(is_mute & (is_mute.sum() <= _MAX_MUTE_PAIRS))


def _without_bias(is_muscle: Mask, eeg_uv: Floats, is_whole: Mask) -> Mask:
    """Steady muscle shows only where the brain is quiet, and leaving just those seconds out would
    keep the bursts alone. Such a pair goes whole.
    """
    is_quiet = eeg_uv < np.clip(_quantile_where(eeg_uv, is_whole, 0.9) / 4, *_QUIET_UV)[:, None]
    before, after = (
        (is_quiet & own).sum(axis=1) / np.maximum(own.sum(axis=1), 1)
        for own in (is_whole, is_whole & ~is_muscle)
    )
    return np.asarray(is_muscle | (before - after > _MAX_QUIET_SHARE_LOST)[:, None])


def _is_muscle(density: Floats, is_whole: Mask) -> Mask:
    """Even spikes and seizures lose power with frequency, and muscle does not."""
    slow, beta, fast = (density[..., a:b].mean(axis=2) for a, b in ((2, 12), (12, 22), (30, 45)))
    is_louder_than_brain = uniform_filter1d(fast - _MUSCLE_OVER_SLOW * slow, 3) > 0
    tilt = fast / (beta + 1e-12)
    is_tilted = (
        tilt
        > np.maximum(_MUSCLE_OVER_BETA, _MUSCLE_OVER_USUAL * _quantile_where(tilt, is_whole))[
            :, None
        ]
    )
    is_large = (density[..., 30:45].sum(axis=2) > _MUSCLE_UV**2) & (
        fast > _MIN_FAST_OVER_SLOW * slow
    )
    return is_large & (is_louder_than_brain | is_tilted)


def _quantile_where(values: Floats, counts: Mask, share: float = 0.5) -> Floats:
    """Each row's quantile over the seconds that count, or 0 if none does."""
    ranked = np.sort(np.where(counts, values, np.inf), axis=1)
    places = np.round(share * np.maximum(counts.sum(axis=1) - 1, 0)).astype(int)
    return np.where(counts.any(axis=1), ranked[np.arange(len(ranked)), places], 0)
