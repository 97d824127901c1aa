"""Re-referencing, as a matrix over the recorded channels."""

import numpy as np

from features.cleaning import eog
from features.errors import RecordingError
from features.paradigms.model import Cleaning
from features.signals import Floats, Mask


def reference_matrix(names: list[str], scalp: Mask, good: Mask, cleaning: Cleaning) -> Floats:
    matrix = np.eye(len(names), dtype=np.float32)
    if cleaning.reference == "recorded":
        return matrix
    monopolar = np.array([not eog.is_bipolar(name) for name in names])
    if cleaning.reference == "average":
        members = good & (monopolar if cleaning.average_includes_eog else scalp)
        if members.sum() < 2:
            raise RecordingError('an average reference needs two channels. Use "recorded".')
    else:
        if missing := [site for site in cleaning.reference if site not in names]:
            raise RecordingError(
                f"the reference needs {', '.join(missing)}, but the channels are "
                f"{', '.join(names)}. Set cleaning.reference in a paradigm file."
            )
        members = np.isin(names, cleaning.reference)
    matrix[monopolar] -= members / members.sum()
    return matrix
