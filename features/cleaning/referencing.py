"""Re-referencing, as a matrix over the recorded channels."""

from itertools import compress

import numpy as np

from features import reference
from features.cleaning import eog
from features.errors import RecordingError
from features.paradigms.model import Cleaning
from features.signals import Finding, Floats, Mask, listing

_SUMS_TO_ZERO = 0.01
_WARNINGS = {
    reference.NONE: "there is no real reference, since the amplifier's CMS/DRL is none, so "
    "amplitudes are noisy and too small; set cleaning.reference",
    reference.MIXED: "its channels or runs have different references; set cleaning.reference, or "
    "export against one",
}


def as_recorded(stated: str, scalp: Floats) -> str:
    """Channels that sum to zero are against their average, whatever a header still says."""
    thinned = scalp[:, ::7]
    is_average = thinned.mean(axis=0).std() < _SUMS_TO_ZERO * np.median(thinned.std(axis=1))
    return reference.AVERAGE if is_average and len(scalp) > 2 else stated


def from_electrodes(names: list[str], scalp: Mask, recorded: str) -> tuple[list[str], Floats]:
    """Return all electrodes, and the matrix that takes their potentials to the recorded channels.

    A reference that is no channel, or is unknown, counts as one more electrode.
    """
    members = list(compress(names, scalp)) if recorded == reference.AVERAGE else recorded.split("+")
    electrodes = list(dict.fromkeys([*names, *members]))
    mixing = np.eye(len(names), len(electrodes))
    monopolar = [not eog.is_bipolar(name) for name in names]
    mixing[monopolar] -= np.isin(electrodes, members) / len(members)
    return electrodes, mixing


def wanted(cleaning: Cleaning, recorded: str) -> tuple[Cleaning, str]:
    """Return the settings to apply, and the reference that the numbers will then have."""
    if isinstance(cleaning.reference, str):
        return cleaning, recorded if cleaning.reference == "recorded" else reference.AVERAGE
    name = "+".join(sorted(cleaning.reference))
    # Linked mastoids are not among the channels, and need not be.
    if name == recorded and len(cleaning.reference) > 1:
        return cleaning.model_copy(update={"reference": "recorded"}), name
    return cleaning, name


def findings(actual: str) -> list[Finding]:
    return [Finding("reference", _WARNINGS[actual])] if actual in _WARNINGS else []


def matrix(names: list[str], scalp: Mask, good: Mask, cleaning: Cleaning) -> Floats:
    mixing = np.eye(len(names), dtype=np.float32)
    if cleaning.reference == "recorded":
        return mixing
    monopolar = np.array([not eog.is_bipolar(name) for name in names])
    if cleaning.reference == "average":
        members = good & (monopolar if cleaning.average_includes_eog else scalp)
        if members.sum() < 2:
            raise RecordingError('an average reference needs two channels. Use "recorded".')
    else:
        if missing := [site for site in cleaning.reference if site not in names]:
            raise RecordingError(
                f"the reference needs {', '.join(missing)}, but the channels are "
                f"{listing(names, 40)}. If it was the recorded reference, say so in "
                "channels.recorded_reference; otherwise change cleaning.reference."
            )
        members = np.isin(names, cleaning.reference)
    mixing[monopolar] -= members / members.sum()
    return mixing
