"""What else can differ between conditions: the eyes, the hands, and the stimulus itself."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth

from features.cleaning import eog
from features.cleaning.clean import Cleaned
from features.cleaning.continuous import MIN_CHANNELS
from features.discrimination.background import Binner, Bins, Whitened
from features.discrimination.contrasts import Contrast
from features.positions import landmark
from features.signals import Floats, Ints, Mask
from features.trials.binning import Trial

_ALPHA = 0.01
_DWARFS = 1.3
_PRESS_SHARE, _PRESS_ERRORS = 0.2, 3


@dataclass(frozen=True)
class EyeDifference:
    """An eye channel's trials (trials by bins), and the field that the channel reaches."""

    trials: Floats
    field: Floats


def eye_differences(
    cleaned: Cleaned, scalp: Floats, samples: Ints, bins: Bins, contrasts: Floats
) -> list[EyeDifference]:
    """Find the eye channels, before ICA, that tell the conditions apart.

    They pick up the brain too, so their difference must also dwarf that of the rest of the scalp.
    `scalp` holds the trials as trials by bins by sites, less their first bin.
    """
    is_far = np.array([not _is_beside_eyes(cleaned, site) for site in cleaned.sites])
    far = np.tensordot(contrasts[0], scalp[..., is_far], 1)
    brain = np.maximum(np.abs(far).max(axis=1), np.ptp(far, axis=1)) if is_far.any() else 0
    found = []
    for name in ("blink", "gaze"):
        if name in cleaned.eyes:
            eye = from_first_bin(*Binner(cleaned.eyes[name], cleaned.timeline, bins)(samples))[
                ..., 0
            ]
            sums = contrasts @ eye
            sizes = np.abs(sums) / (sums.std(axis=0) + 1e-9)
            is_beyond_chance = sizes[0] > np.quantile(sizes.max(axis=1), 1 - _ALPHA)
            if (is_beyond_chance & (np.abs(sums[0]) > _DWARFS * brain)).any():
                found.append(EyeDifference(eye, np.tensordot(eye, scalp, 2)))
    return found


def from_first_bin(means: Floats, is_inside: Mask) -> Floats:
    return (means - means[:, :1]) * is_inside[..., None]


def blind_to(eyes: Sequence[EyeDifference], whitened: Whitened, contrast: Floats) -> Floats:
    """Span all that has the eyes' time course, in any field, or their field, at any time."""
    columns = [np.zeros((whitened.trials[0].size, 0))]
    for eye in eyes:
        # The course must be averaged as the test averages, or part of it is left.
        course = (contrast * whitened.trial_weights) @ eye.trials
        columns.append(whitened.passed(course / np.abs(course).max()))
        field = eye.field / (np.abs(eye.field).max() + 1e-12)
        columns += [whitened.passed(each) @ field[:, None] for each in np.eye(len(course))]
    return (orth(np.hstack(columns), 1e-5) if eyes else columns[0]).astype(np.float32)


def eye_caveat(cleaned: Cleaned, peak_site: str) -> str | None:
    if _is_beside_eyes(cleaned, peak_site):
        return f"it is largest at {peak_site}, beside the eyes, and may be an eye movement"
    if "veog" not in cleaned.eyes and (
        "blink" not in cleaned.eyes or len(cleaned.sites) < MIN_CHANNELS
    ):
        return "the montage cannot show eye movements, so they are not ruled out"
    return None


def _is_beside_eyes(cleaned: Cleaned, site: str) -> bool:
    return eog.is_periocular(landmark(cleaned.channels[site]))


def press_caveat(trials: Sequence[Trial], contrast: Contrast) -> str | None:
    """Preparing a press is brain activity, but not the kind that was asked about."""
    if contrast.is_stimulus_locked:
        difference = _press_difference(trials, *contrast.conditions)
    else:
        difference = "the conditions are different button presses"
    return difference and f"{difference}, so movement may be part of the difference"


def _press_difference(trials: Sequence[Trial], first: str, second: str) -> str | None:
    rts_ms = [
        np.array([trial.rt_ms for trial in trials if trial.condition == name], dtype=float)
        for name in (first, second)
    ]
    one, other = (np.isfinite(each).mean() for each in rts_ms)
    if abs(one - other) > _PRESS_SHARE:
        return f"a button press follows {one:.0%} of {first} and {other:.0%} of {second} trials"
    rts_ms = [each[np.isfinite(each)] for each in rts_ms]
    if min(map(len, rts_ms)) < 2:
        return None
    lag_ms = rts_ms[0].mean() - rts_ms[1].mean()
    error_ms = np.sqrt(sum(each.var(ddof=1) / len(each) for each in rts_ms))
    if abs(lag_ms) > _PRESS_ERRORS * error_ms + 1:
        slower = first if lag_ms > 0 else second
        return f"button presses come {abs(lag_ms):.0f} ms later in {slower} trials"
    return None
