"""Find the heartbeats in an ECG channel, and take what follows them out of the EEG."""

import numpy as np
from scipy import signal
from scipy.ndimage import gaussian_filter1d

from features.background.excerpt import RATE_HZ
from features.cleaning import filters
from features.signals import Floats, Ints, Run

RATES_HZ = (0.5, 3.4)
_QRS_HZ, _QRS_SD_S = (8, 25), 0.025
_MIN_QRS_CONTRAST, _MIN_QRS_SHARE = 2.5, 0.4
_LEAD_S = 0.2
_MAX_AVERAGED, _MIN_AGREEMENT = 64, 0.7
_MIN_ARTIFACT_UV = 3
_NEAR_S = 0.048


def leads(run: Run) -> list[int]:
    """The ECG channels. Their rate may be their own, and their unit unknown."""
    return [
        index
        for index, channel in enumerate(run.channels)
        if channel.kind == "ecg" and channel.rate_hz > 2 * _QRS_HZ[1]
    ]


def read_lead(run: Run, index: int, start_s: float, stop_s: float) -> Floats:
    return np.nan_to_num(run.read([index], start_s, stop_s)[0], posinf=0, neginf=0)


def beats(run: Run, start_s: float, stop_s: float) -> Ints:
    """The beats of the first lead that shows a heart, in samples at `RATE_HZ` from `start_s`."""
    for index in leads(run):
        found_s = _beats_s(read_lead(run, index, start_s, stop_s), run.channels[index].rate_hz)
        if len(found_s):
            return np.round(found_s * RATE_HZ).astype(int)
    return np.empty(0, dtype=int)


def _beats_s(lead: Floats, rate_hz: float) -> Floats:
    qrs = filters.butterworth(lead - lead[0], rate_hz, "bandpass", _QRS_HZ, 2)
    size = np.sqrt(gaussian_filter1d(qrs.astype(float) ** 2, _QRS_SD_S * rate_hz))
    slowest = round(rate_hz / RATES_HZ[0])
    usual = np.median(np.maximum.reduceat(size, np.arange(0, len(size), slowest)))
    peaks = signal.find_peaks(size, _MIN_QRS_SHARE * usual, distance=rate_hz / RATES_HZ[1])[0]
    if len(peaks) < max(len(size) / slowest, 4):
        return np.empty(0)
    # A lead that is off has peaks too, but they hardly stand out.
    is_heart = np.median(size[peaks]) > _MIN_QRS_CONTRAST * np.quantile(size, 0.25)
    return np.asarray(peaks / rate_hz) if is_heart else np.empty(0)


def artifact(data: Floats, beats: Ints) -> Floats | None:
    """Each pair's median wave around a beat, laid at every beat: ECG, pacemaker and pulse alike.

    It is None unless two halves of the beats give the same wave, as the brain's would not.
    """
    if not len(beats):
        return None
    starts, length = beats - round(_LEAD_S * RATE_HZ), int(np.median(np.diff(beats)))
    whole = starts[(starts >= 0) & (starts + length <= data.shape[1])]
    if len(whole) < 4:
        return None
    # Every nth beat could be in step with discharges or a ventilator, so they are drawn by lot.
    drawn = np.random.default_rng(0).permutation(whole)[:_MAX_AVERAGED]
    waves = data.take(drawn[:, None] + np.arange(length), axis=1)
    one, other = (np.median(waves[:, first::2], axis=1) for first in (0, 1))
    wave = (one + other) / 2
    agreement = np.vdot(one, other) / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-9)
    if agreement < _MIN_AGREEMENT or np.ptp(wave, axis=1).max() < _MIN_ARTIFACT_UV:
        return None
    samples = np.arange(data.shape[1])
    lags = samples - starts[np.maximum(np.searchsorted(starts, samples, "right") - 1, 0)]
    return np.asarray(wave.take(lags, axis=1, mode="clip"))


def share_on_beats(peaks: Ints, beats: Ints) -> float:
    if not len(beats):
        return 0
    return float((np.abs(peaks[:, None] - beats).min(axis=1) <= _NEAR_S * RATE_HZ).mean())
