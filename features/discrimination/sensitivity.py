"""The smallest response that this recording's own noise would have let the test find."""

from collections.abc import Callable

import numpy as np

from features.discrimination.background import Bins, Whitened
from features.discrimination.evidence import Expected, wave
from features.signals import Floats, Span

POWER = 0.8
N_DRAWS = 400
_N_LATENCIES = 8
_FIELD_SPREAD = 0.2
# Single trials peak at different times, by about this share of the wave's SD.
_JITTER = 0.45
_RANGE_UV = (0.01, 1e4)


def usual_responses(
    whitened: Whitened,
    bins: Bins,
    span_ms: Span,
    expected: Expected,
    reading: Floats | None,
    fields: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Draw whitened responses of 1 µV: any latency in the window, and varied broad fields.

    The size is read at the component's site, or at the field's largest if the site is missing,
    and before the filters.
    """
    usual = expected.fields[0]
    if reading is None or abs(reading @ usual) < 0.1:
        reading = np.eye(len(fields))[np.abs(usual).argmax()]
    departures = _FIELD_SPREAD * fields @ rng.standard_normal((fields.shape[1], N_DRAWS))
    size = reading @ usual
    departures -= np.outer(usual, reading @ departures) / size
    varied = (usual[:, None] + departures) / abs(size)
    blur = np.hypot(1, _JITTER)
    peaks_ms = expected.peaks_ms(*np.linspace(1 / 6, 1, _N_LATENCIES))
    return np.hstack(
        [
            whitened.evoked(wave(bins, span_ms, peak_ms, blur * expected.sd_ms) / blur) @ own
            for peak_ms, own in zip(peaks_ms, np.split(varied, _N_LATENCIES, axis=1), strict=True)
        ]
    ).T.astype(np.float32)


def min_detectable_uv(power_at: Callable[[float], float]) -> float | None:
    low, high = _RANGE_UV
    if power_at(high) < POWER:
        return None
    for _ in range(10):
        middle = float(np.sqrt(low * high))
        low, high = (middle, high) if power_at(middle) < POWER else (low, middle)
    return float(np.sqrt(low * high))
