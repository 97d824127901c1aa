"""Catch a header that calls microvolts volts, before every sample is taken for saturation."""

import numpy as np

from features.errors import RecordingError
from features.signals import Run

_LARGEST_STEP_UV = 10_000
_PROBE_S = 2


def check_unit(run: Run) -> None:
    """Steps from sample to sample are judged, since a DC amplifier's offsets can be huge."""
    indices = [
        index
        for index, each in enumerate(run.channels)
        if each.kind in ("scalp", "bipolar") and each.rate_hz == run.rate_hz
    ]
    start_s, stop_s = max(run.spans, key=lambda span: span[1] - span[0])
    if not indices or (stop_s - start_s) * run.rate_hz < 10:
        return
    steps_uv = []
    for first_s in np.linspace(start_s, stop_s, 5)[1:-1].tolist():
        data = np.nan_to_num(run.read(indices, first_s, min(first_s + _PROBE_S, stop_s)))
        steps_uv.append(np.median(np.abs(np.diff(data.astype(float))).mean(axis=1)))
    if (typical_uv := np.median(steps_uv)) > _LARGEST_STEP_UV:
        raise RecordingError(
            f"the scalp channels of {run.name} vary by about {typical_uv:.2g} µV from sample to "
            "sample, where EEG varies by 1 to 100 µV. The unit in the header is probably wrong, "
            "such as V for µV: correct it, or export the file again."
        )
