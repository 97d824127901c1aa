"""Find speech on an audio input by its loudness alone, with no need of the sound files.

At 512 Hz speech arrives aliased, low-passed or rectified. Only its envelope survives all three.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import grey_opening, median_filter, uniform_filter1d

from features.signals import Floats, true_spans

STEP_S = 0.01
# Sound is what exceeds the noise by this factor, in RMS.
AUDIBLE = 2.0
_SMOOTHING_STEPS = 3
_NOISE_STEPS = 40
# Longer than any sound, so that each such stretch holds some silence.
_NOISE_WINDOW_S = 60
_MAX_RANGE = 40
_DENSITY_WINDOW_S = 1.0
# A tone a second fills a seventh of the time, and speech at least half.
_MIN_DENSITY = 0.28
_MAX_INNER_GAP_S = 0.5


@dataclass(frozen=True)
class Speech:
    """`loudness` is the RMS at `times_s`, over that of the noise.

    An utterance lasts from one of `starts_s` to its `ends_s`. Tones and clicks make none.
    """

    times_s: Floats
    loudness: Floats
    starts_s: Floats
    ends_s: Floats

    def envelopes(self, starts_s: Floats, length_s: float) -> Floats:
        """The loudness that follows each start, as rows with a column every STEP_S."""
        lags_s = np.arange(0, length_s, STEP_S)
        return np.interp(starts_s[:, None] + lags_s, self.times_s, self.loudness)

    def spoken_s(self, starts_s: Floats, stops_s: Floats) -> Floats:
        """How much of each stretch lies within utterances."""
        if not len(self.starts_s):
            return np.zeros(len(starts_s))
        edges_s = np.column_stack([self.starts_s, self.ends_s]).ravel()
        totals_s = np.repeat(np.r_[0, np.cumsum(self.ends_s - self.starts_s)], 2)[1:-1]
        return np.interp(stops_s, edges_s, totals_s) - np.interp(starts_s, edges_s, totals_s)

    def rises_s(self, starts_s: Floats) -> Floats:
        """How long each sound takes to double once it is audible.

        It was probably under way, hidden in the noise, for about as long before.
        """
        is_clear = self.envelopes(starts_s, 1) > 2 * AUDIBLE
        return STEP_S * np.where(is_clear.any(axis=1), np.maximum(is_clear.argmax(axis=1), 1), 100)


def find_speech(audio: Floats, rate_hz: float, start_s: float = 0) -> Speech:
    width = max(1, round(STEP_S * rate_hz))
    step_s, n_frames = width / rate_hz, len(audio) // width // _NOISE_STEPS
    if n_frames < 5:
        return Speech(*[np.empty(0)] * 4)
    finite = np.nan_to_num(audio[: n_frames * _NOISE_STEPS * width], posinf=0, neginf=0)
    power = np.square(_without_level(finite.reshape(n_frames, -1))).reshape(-1, width).mean(axis=1)
    power = power / _noise_power(power, step_s)
    smoothed = uniform_filter1d(power, _SMOOTHING_STEPS)
    is_audible = smoothed > AUDIBLE**2
    spans = _utterances(is_audible, step_s)
    # Smoothing spreads a loud onset backwards, so the step that is itself audible marks it.
    firsts = spans[:, 0] + (power[spans[:, 0]] <= AUDIBLE**2)
    times_s = start_s + step_s * (np.arange(len(power)) + 0.5)
    return Speech(times_s, np.sqrt(power), times_s[firsts], start_s + step_s * spans[:, 1])


def _without_level(frames: Floats) -> Floats:
    """Take the standing level from quiet frames only, since rectified speech has a mean."""
    means, spreads = frames.mean(axis=1), frames.std(axis=1)
    quiet = np.flatnonzero(spreads <= 1.5 * _floor(spreads, 0.4))
    levels = np.interp(np.arange(len(means)), quiet, median_filter(means[quiet], 5, mode="mirror"))
    return frames - levels.astype(frames.dtype)[:, None]


def _floor(values: Floats, step_s: float) -> Floats:
    return grey_opening(values, round(_NOISE_WINDOW_S / step_s), mode="reflect")


def _noise_power(power: Floats, step_s: float) -> Floats:
    """Follow the noise as it changes. On a very clean input, the loud parts set the limit."""
    frames = power.reshape(-1, _NOISE_STEPS).mean(axis=1, dtype=float)
    noise = _floor(frames, _NOISE_STEPS * step_s)
    loud = frames[frames > AUDIBLE**2 * noise]
    lowest = np.median(loud) / _MAX_RANGE**2 if len(loud) else 0
    return np.repeat(np.maximum(noise, max(lowest, 1e-18)), _NOISE_STEPS)


def _utterances(is_audible: np.ndarray, step_s: float) -> np.ndarray:
    """Join the bursts of sound that lie where sound is dense, and return their first and last."""
    density = uniform_filter1d(is_audible.astype(float), round(_DENSITY_WINDOW_S / step_s))
    bursts = true_spans(is_audible)
    # At an utterance's edge half of the window is silent, so look a little to both sides.
    reach = round(_MAX_INNER_GAP_S / 2 / step_s)
    near = np.clip(np.column_stack([bursts - reach, bursts, bursts + reach]), 0, len(density) - 1)
    bursts = bursts[density[near].max(axis=1, initial=0) > _MIN_DENSITY]
    return joined_spans(bursts, _MAX_INNER_GAP_S / step_s)


def joined_spans(spans: np.ndarray, max_gap: float) -> np.ndarray:
    """Join rows of start and stop that lie no further apart than `max_gap`."""
    is_new = np.r_[True, spans[1:, 0] - spans[:-1, 1] > max_gap][: len(spans)]
    return np.column_stack([spans[is_new, 0], spans[np.roll(is_new, -1), 1]])
