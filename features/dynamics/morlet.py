"""MNE's Morlet transform, evaluated only at the times that are needed.

Convolving whole epochs computes hundreds of samples that are then cropped or decimated away. One
float32 matrix product per wanted time gives the same numbers several times faster; see
docs/performance.md for the gain and the tests for the comparison with MNE.
"""

from dataclasses import dataclass

import numpy as np

from features.signals import Floats, Ints

_HALF_WIDTH_SDS = 5
_TRIALS_PER_PASS = 512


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
    n_freqs, reach = len(bank.kernels), bank.reach
    # Short wavelets are multiplied apart from long ones, to skip their zero padding.
    groups = [
        (group, own, np.ascontiguousarray(bank.kernels[group, :, reach - own : reach + own + 1]))
        for group in np.array_split(np.arange(n_freqs), min(3, n_freqs))
        for own in [int(bank.reaches[group].max())]
    ]
    lags = np.arange(offsets.min() - reach, offsets.max() + reach + 1)
    sums = np.zeros((len(data), len(offsets), n_freqs, 3))
    for chunk in np.array_split(samples, -(-len(samples) // _TRIALS_PER_PASS)):
        places = lags[:, None] + chunk
        result = np.empty((len(offsets), 2 * n_freqs, len(chunk)), dtype=np.float32)
        for channel, signal in enumerate(data):
            epochs = signal.astype(np.float32, copy=False)[places]
            for index, centre in enumerate(offsets - lags[0]):
                for group, own, kernels in groups:
                    np.matmul(
                        kernels.reshape(2 * len(group), -1),
                        epochs[centre - own : centre + own + 1],
                        out=result[index, 2 * group[0] : 2 * group[-1] + 2],
                    )
            parts = result.reshape(len(offsets), n_freqs, 2, -1)
            power = np.einsum("tfpn,tfpn->tfn", parts, parts)
            sums[channel, ..., 0] += np.einsum("tfn->tf", power)
            inverse = np.reciprocal(np.sqrt(np.maximum(power, 1e-30, out=power), out=power))
            sums[channel, ..., 1:] += np.einsum("tfpn,tfn->tfp", parts, inverse)
    means = sums.transpose(3, 0, 2, 1) / len(samples)
    return means[0], np.hypot(means[1], means[2])
