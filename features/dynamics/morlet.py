"""MNE's Morlet transform, evaluated only at the times that are needed.

Convolving whole epochs computes hundreds of samples that are then cropped or decimated away.
Float32 matrix products at the wanted times give the same numbers several times faster; see
docs/performance.md for the gain and the tests for the comparison with MNE.
"""

from dataclasses import dataclass

import numpy as np

from features.signals import Floats, Ints

_HALF_WIDTH_SDS = 5
_TRIALS_PER_PASS = 700
_TILE_FREQS = 6
_TILE_TIMES = 9


@dataclass(frozen=True)
class Bank:
    """Wavelets as frequency by (real, imaginary) by lag. A sine of amplitude A has power A²."""

    kernels: Floats
    reaches: Ints

    @property
    def reach(self) -> int:
        """How many samples the longest wavelet extends to each side."""
        return int(self.reaches.max())


def make_bank(freqs_hz: Floats, cycles: Floats, rate_hz: float) -> Bank:
    sds_s = (cycles / (2 * np.pi * freqs_hz))[:, None]
    reaches = np.ceil(_HALF_WIDTH_SDS * sds_s[:, 0] * rate_hz).astype(int) - 1
    lags = np.arange(-reaches.max(), reaches.max() + 1)
    envelopes = np.exp(-((lags / rate_hz / sds_s) ** 2) / 2) * (np.abs(lags) <= reaches[:, None])
    # The offset gives zero mean, without which a two-cycle wavelet responds to drift.
    offsets = np.exp(-(cycles[:, None] ** 2) / 2)
    carriers = np.exp(-2j * np.pi * freqs_hz[:, None] * lags / rate_hz) - offsets
    wavelets = 2 * carriers * envelopes / envelopes.sum(axis=1, keepdims=True)
    return Bank(np.stack([wavelets.real, wavelets.imag], axis=1).astype(np.float32), reaches)


def power_and_coherence(
    data: Floats, samples: Ints, offsets: Ints, bank: Bank
) -> tuple[Floats, Floats]:
    """Return mean power and inter-trial coherence, as channels by frequencies by offsets.

    `data` is continuous, and must extend `bank.reach` beyond each event sample plus offset.
    """
    n_freqs = len(bank.kernels)
    lags = np.arange(offsets.min() - bank.reach, offsets.max() + bank.reach + 1)
    tiles = _tiles(bank, offsets - lags[0])
    sums = np.zeros((len(data), len(offsets), n_freqs, 3))
    for chunk in np.array_split(samples, -(-len(samples) // _TRIALS_PER_PASS)):
        # Few trials make small products, so then several channels share a pass.
        step = max(1, _TRIALS_PER_PASS // len(chunk))
        for first in range(0, len(data), step):
            own = data[first : first + step].astype(np.float32, copy=False)
            epochs = np.hstack([signal[lags[:, None] + chunk] for signal in own])
            for times, freqs, window, matrix in tiles:
                parts = (matrix @ epochs[window]).reshape(2, -1, len(own), len(chunk))
                power = parts[0] * parts[0] + parts[1] * parts[1]
                total = power @ np.ones(len(chunk), dtype=np.float32)
                phases = np.einsum("pxcn,xcn->pxc", parts, 1 / np.sqrt(power + np.float32(1e-30)))
                target = sums[first : first + step, times, freqs]
                target += np.array([total, *phases]).T.reshape(target.shape)
    means = sums.transpose(3, 0, 2, 1) / len(samples)
    return means[0], np.hypot(means[1], means[2])


def _tiles(bank: Bank, centres: Ints) -> list[tuple[slice, slice, slice, Floats]]:
    """Cut times by frequencies into tiles, each with the samples that it needs and their weights.

    Short wavelets are kept apart from long ones, so that little of any matrix is zeros.
    """
    tiles = []
    for low in range(0, len(bank.kernels), _TILE_FREQS):
        freqs = slice(low, low + _TILE_FREQS)
        reach = int(bank.reaches[freqs].max())
        kernels = bank.kernels[freqs, :, bank.reach - reach : bank.reach + reach + 1].swapaxes(0, 1)
        for first in range(0, len(centres), _TILE_TIMES):
            times = slice(first, first + _TILE_TIMES)
            own = centres[times]
            window = slice(own[0] - reach, own[-1] + reach + 1)
            matrix = np.zeros(
                (2, len(own), kernels.shape[1], window.stop - window.start), np.float32
            )
            for index, shift in enumerate(own - own[0]):
                matrix[:, index, :, shift : shift + 2 * reach + 1] = kernels
            tiles.append((times, freqs, window, matrix.reshape(-1, matrix.shape[-1])))
    return tiles
