"""The background's measures as SciPy, MNE, antropy and mne-connectivity give them."""

import warnings

import mne
import numpy as np
from scipy import signal

_CHAINS = ("Fp1 F7 T7 P7 O1", "Fp1 F3 C3 P3 O1", "Fp2 F8 T8 P8 O2", "Fp2 F4 C4 P4 O2", "Fz Cz Pz")
_BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}


def measures(eeg):
    """Take a `Simulated` of a few minutes. Nothing is screened, and no library has suppression."""
    import antropy
    from mne_connectivity import wsmi

    pairs = np.vstack(
        [-np.diff([eeg.data[eeg.names.index(s)] for s in c.split()], axis=0) for c in _CHAINS]
    )
    rate_hz = round(eeg.rate_hz)
    freqs, density = signal.welch(
        pairs[:, rate_hz:-rate_hz].astype(float), rate_hz, nperseg=4 * rate_hz
    )

    def power(low, high):
        own = (freqs >= low) & (freqs <= high)
        return np.trapezoid(density.mean(axis=0)[own], freqs[own])

    row = {f"{band}_power_db": 10 * np.log10(power(*hz)) for band, hz in _BANDS.items()}
    row |= {f"{band}_relative_power": power(*hz) / power(1, 45) for band, hz in _BANDS.items()}
    shares = density.mean(axis=0)[(freqs >= 1) & (freqs <= 45)]
    shares /= shares.sum()
    left, right = (
        density[side][:, (freqs >= 1) & (freqs <= 25)].mean(0) for side in (slice(8), slice(8, 16))
    )

    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        raw = mne.io.RawArray(pairs.astype(float), mne.create_info(len(pairs), rate_hz, "eeg"))
        theta = {"order": 6, "ftype": "butter"}
        raw.resample(125).filter(None, 125 / 12, method="iir", iir_params=theta)
        epochs = mne.make_fixed_length_epochs(raw.crop(1, raw.times[-1] - 1), 4, preload=True)
        linked = wsmi(epochs, kernel=3, tau=4, anti_aliasing=False, average=True).get_data("dense")
    linked = np.tril(linked, -1) + np.tril(linked, -1).T
    entropies = [
        antropy.perm_entropy(each, order=3, delay=4, normalize=True)
        for epoch in epochs.get_data()
        for each in epoch
    ]
    return row | {
        "alpha_delta_ratio": power(8, 13) / power(1, 4),
        "spectral_entropy": -(shares * np.log(shares)).sum() / np.log(len(shares)),
        "symmetry_index": np.abs((right - left) / (right + left)).mean(),
        "theta_permutation_entropy": np.mean(entropies),
        "theta_wsmi": np.mean([np.median(np.delete(own, i)) for i, own in enumerate(linked)]),
    }
