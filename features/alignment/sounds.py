"""Find where sounds begin, whatever the amplifier made of them.

At 512 Hz a tone may arrive as an aliased burst, a pair of clicks or an envelope of either sign.
All that these share is a departure from the standing level, so that is all that is assumed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from features.signals import Floats, Mask, true_spans

_FRAME_S = 0.1
_BASELINE_FRAMES = 15
_QUIET_S = 0.14
_MAX_TONE_S = 0.35
_PULSE_LENGTHS_S = ((0.18, 0.24), (0.9, 1.15))
_PITCH_S = 0.1
_RISE_S = 0.02


@dataclass(frozen=True)
class Sounds:
    """Short sounds, with their size and any clear pitch (else NaN); and possible sync pulses."""

    onsets_s: Floats
    lengths_s: Floats
    peaks: Floats
    pitches_hz: Floats
    pulses_s: Floats

    def only(self, is_kept: Mask) -> "Sounds":
        short = (self.onsets_s, self.lengths_s, self.peaks, self.pitches_hz)
        onsets_s, lengths_s, peaks, pitches_hz = (each[is_kept] for each in short)
        return Sounds(onsets_s, lengths_s, peaks, pitches_hz, self.pulses_s)


def find_sounds(
    audio: Floats, rate_hz: float, start_s: float = 0, *, smoothing_s: float = 0
) -> Sounds:
    """Detect sounds. No smoothing suits clicks; about 15 ms lifts faint bursts out of noise."""
    frame = max(2, round(_FRAME_S * rate_hz))
    if len(audio) < 10 * frame:
        return Sounds(*[np.empty(0)] * 5)
    centred = _without_level(np.nan_to_num(audio, posinf=0, neginf=0), frame)
    size = np.abs(centred)
    width = max(1, round(smoothing_s * rate_hz))
    loudness = uniform_filter1d(size, width) if width > 1 else size
    # The usual peak of a quiet frame, which treats hum and hiss alike.
    peaks = _frames(loudness, frame).max(axis=1)
    quiet = np.quantile(peaks, 0.35)
    threshold = max((2.1 if width == 1 else 1.7) * quiet, 0.02 * _tone_level(peaks), 1e-9)
    hiss = 1.3 * np.quantile(_frames(size, frame).max(axis=1), 0.35)

    active = true_spans(loudness > threshold)
    is_new = np.r_[True, active[1:, 0] - active[:-1, 1] > _QUIET_S * rate_hz][: len(active)]
    starts, stops = active[is_new, 0], active[np.roll(is_new, -1), 1]
    rows = []
    for start, stop in zip(starts, stops, strict=True):
        first = max(start - width // 2 - 1, 0)
        attack = size[first : min(stop, start + frame)]
        # A fifth of the peak is above any ringing that the amplifier's filter puts before it.
        rise = attack[: width + round(_RISE_S * rate_hz)].max()
        onset = first + int((attack >= min(max(hiss, 0.2 * rise), rise)).argmax())
        # An envelope may decay for long, so a sound ends where it falls to a quarter.
        body = size[onset : max(stop, onset + 1)]
        stop = onset + 1 + np.flatnonzero(body >= body.max() / 4)[-1]
        is_long_enough = 0.06 * rate_hz <= stop - onset <= _MAX_TONE_S * rate_hz
        pitch_hz = _pitch(centred[onset : onset + frame], rate_hz) if is_long_enough else np.nan
        rows.append((start_s + onset / rate_hz, (stop - onset) / rate_hz, attack.max(), pitch_hz))
    table = np.array(rows).reshape(-1, 4)
    lengths_s = table[:, 1]
    is_pulse = np.any([(lengths_s > a) & (lengths_s < b) for a, b in _PULSE_LENGTHS_S], axis=0)
    short = table[lengths_s <= _MAX_TONE_S]
    return Sounds(short[:, 0], short[:, 1], short[:, 2], short[:, 3], table[is_pulse, 0])


def _frames(signal: Floats, frame: int) -> Floats:
    return signal[: len(signal) // frame * frame].reshape(-1, frame)


def _without_level(audio: Floats, frame: int) -> Floats:
    levels = median_filter(_frames(audio, frame).mean(axis=1), _BASELINE_FRAMES, mode="nearest")
    spread = np.repeat(levels, frame)
    return audio - np.pad(spread, (0, len(audio) - len(spread)), mode="edge")


def _tone_level(peaks: Floats) -> float:
    """A level that twenty frames reach, in place of a threshold where there is no noise at all."""
    return float(np.sort(peaks)[-min(20, len(peaks))]) if np.quantile(peaks, 0.35) == 0 else 0.0


def _pitch(segment: Floats, rate_hz: float) -> float:
    padded = 8 * len(segment)
    power = np.abs(np.fft.rfft(segment, padded)) ** 2
    best = int(power.argmax())
    is_sine = 2 * power[best] > 0.6 * len(segment) * (segment**2).sum()
    pitch_hz = best * rate_hz / padded
    return pitch_hz if is_sine and pitch_hz >= 1.5 / _PITCH_S else np.nan
