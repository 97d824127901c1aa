"""Read a few minutes as bipolar pairs at the fixed rate, free of the mains."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from features import reference
from features.background.montage import Montage
from features.cleaning import dropouts
from features.signals import Floats, Mask, Run

RATE_HZ = 125
TOP_HZ = 45
_MAINS_HZ = (50, 60)
_HUM_BINS_PER_S = 4
_TAPER_S = 0.5
_ZERO_UV = 0.5


@dataclass(frozen=True)
class Excerpt:
    """`data` are pairs by samples, in µV, for a whole number of seconds. The rest go by second."""

    data: Floats
    hum_uv: Floats
    is_flat: Mask
    is_clipped: Mask


def read_excerpt(run: Run, montage: Montage, start_s: float, n_seconds: int) -> Excerpt:
    raw = run.read(montage.indices, start_s, start_s + n_seconds)
    is_zero = (raw == raw[:, :1]).all(axis=1) & (np.abs(raw[:, 0]) < _ZERO_UV)
    zeros = [name for name, own in zip(montage.names, is_zero, strict=True) if own]
    own_reference = reference.among_zeros(run.reference, zeros, ())
    is_reference = is_zero & [name == own_reference for name in montage.names]
    starts = dropouts.block_starts(raw.shape[1], run.rate_hz)
    seconds = np.arange(0, len(starts), round(1 / dropouts.BLOCK_S))[:n_seconds]
    is_flat = np.array([dropouts.flat_blocks(row, starts) for row in raw])
    for index in np.flatnonzero(is_flat.any(axis=1) & ~is_zero):
        raw[index] = dropouts.bridged(raw[index], starts, is_flat[index] * dropouts.FLAT)
    # A burst may touch the end of the range, but it does not rest there.
    is_at_end = (raw == raw.max(axis=1, keepdims=True)) | (raw == raw.min(axis=1, keepdims=True))
    n_at_end = np.add.reduceat(is_at_end, starts, axis=1, dtype=np.int32)
    is_clipped = n_at_end > dropouts.BLOCK_S * run.rate_hz / 2
    flat, clipped = (
        montage.reached_by(np.logical_or.reduceat(each, seconds, axis=1) & ~is_reference[:, None])
        for each in (is_flat, is_clipped)
    )
    return Excerpt(*_resampled(montage.weights @ raw, run.rate_hz, n_seconds), flat, clipped)


def _resampled(data: Floats, rate_hz: float, n_seconds: int) -> tuple[Floats, Floats]:
    """Resample by Fourier's method, keep up to 45 Hz, and give the hum's amplitude in each second.

    Hum can reach millivolts, and a polyphase filter would fold enough of that into the EEG to
    hide a suppression. The ends are tapered, so their seconds must be left out.
    """
    n_tapered = round(_TAPER_S * rate_hz)
    first, last = (each.mean(axis=1) for each in (data[:, :n_tapered], data[:, -n_tapered:]))
    data -= first[:, None] + np.outer(last - first, np.linspace(0, 1, data.shape[1], dtype="f4"))
    taper = np.sin(np.linspace(0, np.pi / 2, n_tapered, dtype="f4")) ** 2
    data[:, :n_tapered] *= taper
    data[:, -n_tapered:] *= taper[::-1]

    padded_s = fft.next_fast_len(n_seconds + 1, real=True)
    spectrum = fft.rfft(data, round(padded_s * rate_hz), norm="forward")
    hum_uv, width = np.zeros((len(data), n_seconds)), _HUM_BINS_PER_S * padded_s
    for line_hz in _MAINS_HZ:
        near = spectrum[:, line_hz * padded_s - width // 2 :][:, :width]
        if near.size:
            envelope = 2 * np.abs(fft.ifft(near, width, norm="forward"))
            hum_uv = np.maximum(hum_uv, envelope[:, 2::_HUM_BINS_PER_S][:, :n_seconds])
    freqs_hz = np.arange(spectrum.shape[1], dtype="f4")[: (TOP_HZ + 3) * padded_s] / padded_s
    gains = np.sin(np.pi / 2 * np.clip((TOP_HZ + 3 - freqs_hz) / 2.5, 0, 1)) ** 2
    kept = fft.irfft(spectrum[:, : len(gains)] * gains, padded_s * RATE_HZ, norm="forward")
    return kept[:, : n_seconds * RATE_HZ], hum_uv
