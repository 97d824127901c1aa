"""The null for a wave with no contrast: the same train of stimuli, moved in time.

Flipping signs would treat trials as independent. They are not where a rhythm of the background
keeps step with the stimuli, and a moved train keeps step with it just as well.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from features.signals import Floats, Ints, Mask
from features.timeline import Timeline
from features.trials.binning import Trial
from features.trials.epochs import LEAD_IN, Epoched

_PAUSE = 2
_ON_BEAT = 0.02


@dataclass(frozen=True)
class Shifted:
    """The t of the true train, and then of each moved one. Without room, few could be scored."""

    t_values: Floats
    has_fixed_beat: bool
    has_room: bool


def shifted_t(
    signal: Floats,
    timeline: Timeline,
    epoched: Epoched,
    tested: Mask,
    window: slice,
    n_shifts: int,
    rng: np.random.Generator,
) -> Shifted:
    """Move each train round its own span, apart from the others, and score it as the true one."""
    scores = _window_less_baseline(signal, epoched, window)
    samples = epoched.samples[tested]
    is_usable = _is_usable(timeline, epoched, len(signal))
    is_usable[samples] = True
    scores[~is_usable] = np.nan
    clock, run_of = _run_clock(timeline)
    # Leaving out a rare or a rejected trial makes no pause, so trains are found among all.
    onsets_s = np.array([trial.event.onset_s for trial in epoched.trials])
    beat_s = _beat_s(onsets_s, epoched.trials)
    trains = _trains(onsets_s, epoched.trials, beat_s)[tested]

    moments = np.zeros((3, 1 + n_shifts))
    for train in np.split(samples, np.flatnonzero(np.diff(trains)) + 1):
        ticks = clock[train] - clock[train[0]]
        # One more beat closes the circle, so that the train keeps its rhythm across the join.
        length = ticks[-1] + max(round(beat_s * timeline.rate_hz), 2)
        near = np.arange(train[0], min(train[0] + length, len(signal)))
        near = near[(run_of[near] == run_of[train[0]]) & (clock[near] - clock[train[0]] < length)]
        circle = np.full(length, np.nan)
        circle[clock[near] - clock[train[0]]] = scores[near]
        powers = [np.isfinite(circle), np.nan_to_num(circle), np.nan_to_num(circle) ** 2]
        sums = _round_the_circle(np.array(powers, dtype=float), ticks)
        moments += sums[:, np.r_[0, rng.integers(length, size=n_shifts)]]
    n, total, squares = moments[:, moments[0] > max(moments[0, 0] / 4, 1.5)]
    t_values = total / np.sqrt(np.maximum(squares - total**2 / n, 1e-12) * n / (n - 1))
    beats = np.diff(onsets_s) / beat_s
    is_fixed = bool(np.median(np.abs(beats - np.round(beats))) < _ON_BEAT / 2)
    return Shifted(t_values, is_fixed, len(t_values) > n_shifts / 2)


def _round_the_circle(rows: Floats, ticks: Ints) -> Floats:
    """Sum each row at the ticks, for every turn. An FFT of the circle's own length can be slow."""
    length = rows.shape[1]
    size = fft.next_fast_len(2 * length, real=True)
    sums = fft.irfft(fft.rfft(rows, size) * np.conj(fft.rfft(np.bincount(ticks), size)), size)
    return sums[:, :length] + sums[:, -length:]


def _window_less_baseline(signal: Floats, epoched: Epoched, window: slice) -> Floats:
    """The score that a trial would have at every sample."""
    sums = np.r_[0, np.cumsum(signal, dtype=np.float64)]
    starts = np.arange(len(signal)) + epoched.axis.first

    def mean(own: slice) -> Floats:
        first, stop = (sums.take(starts + edge, mode="clip") for edge in (own.start, own.stop))
        return (stop - first) / (own.stop - own.start)

    return mean(window) - mean(epoched.baseline)


def _is_usable(timeline: Timeline, epoched: Epoched, n_samples: int) -> Mask:
    """A moved trial must have signal under it, and must not lie mostly on a rejected one."""
    axis, is_rejected = epoched.axis, np.zeros(n_samples, dtype=bool)
    lost = epoched.samples[~np.isin(epoched.reasons, ("", LEAD_IN))]
    is_rejected[lost[lost >= 0]] = True
    is_whole = timeline.holds(np.arange(n_samples), axis.first, axis.last)
    return is_whole & ~maximum_filter1d(is_rejected, axis.size)


def _run_clock(timeline: Timeline) -> tuple[Ints, Ints]:
    """Each sample's place on its run's clock, which goes on through gaps, and its run."""
    sizes = [each.samples.stop - each.samples.start for each in timeline.stretches]
    lags = [round(s.start_s * s.exact_rate_hz) - s.samples.start for s in timeline.stretches]
    runs = np.repeat([each.run for each in timeline.stretches], sizes)
    return np.arange(len(runs)) + np.repeat(lags, sizes), runs


def _beat_s(onsets_s: Floats, trials: Sequence[Trial]) -> float:
    gaps_s = np.diff(onsets_s)[np.diff([trial.run for trial in trials]) == 0]
    return float(np.median(gaps_s[gaps_s > 0])) if (gaps_s > 0).any() else 1.0


def _trains(onsets_s: Floats, trials: Sequence[Trial], beat_s: float) -> Ints:
    """Number the trains. One ends with its run, or at a pause after which the beat is lost."""
    beats = np.diff(onsets_s) / beat_s
    is_new_run = np.diff([trial.run for trial in trials]) != 0
    is_new_block = np.diff([trial.event.block or 0 for trial in trials]) != 0
    is_off_beat = np.abs(beats - np.round(beats)) > _ON_BEAT
    return np.r_[0, np.cumsum(is_new_run | (is_off_beat & (is_new_block | (beats > _PAUSE))))]
