"""Find spoken commands, and the silent periods that follow them.

Keep and stop sound too much alike to tell apart, so a label comes from a command's place in its
run. A run is taken only if its row has room for exactly its commands, and for no other count.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from features.alignment.clock import Anchor, Clock
from features.alignment.log import USUAL_PAIRS, Cue
from features.alignment.placement import Rhythm, walk
from features.alignment.speech import STEP_S, Speech, joined_spans
from features.signals import Floats, Ints

_MAX_PAIRS = 100
_LENGTH_RANGE_S = (0.5, 8.0)
_MAX_INNER_GAP_S = 1.0
_MIN_SILENCE_S = 3.0
_PERIOD_RANGE_S = (4.0, 60.0)
_TOLERANCE_S = 0.45
_MIN_HEARD_SHARE = 0.7
# Speech fades before it ends, and swells before it is heard.
_MARGIN_S = 0.3
_MAX_FADE_S = 1.5
_FAINT = 1.2


@dataclass(frozen=True)
class Commands:
    """The utterances that could be commands, and the usual time from one to the next."""

    starts_s: Floats
    ends_s: Floats
    period_s: float | None


@dataclass(frozen=True)
class Chains:
    """Every way to lay a run on the commands. `picks` index them, with -1 for one not heard."""

    picks: Ints
    times_s: Floats


def find_commands(speech: Speech) -> Commands:
    """A command is a short utterance with silence after it."""
    spans_s = joined_spans(np.column_stack([speech.starts_s, speech.ends_s]), _MAX_INNER_GAP_S)
    starts_s, ends_s = spans_s.T
    is_short = (ends_s - starts_s > _LENGTH_RANGE_S[0]) & (ends_s - starts_s < _LENGTH_RANGE_S[1])
    is_command = is_short & (speech.spoken_s(ends_s, ends_s + _MIN_SILENCE_S) < 0.5)
    starts_s, ends_s = starts_s[is_command], ends_s[is_command]
    gaps_s = np.sort(np.diff(starts_s))
    gaps_s = gaps_s[(gaps_s > _PERIOD_RANGE_S[0]) & (gaps_s < _PERIOD_RANGE_S[1])]
    if not len(gaps_s):
        return Commands(starts_s, ends_s, None)
    stops = np.searchsorted(gaps_s, gaps_s + 1.5 * _TOLERANCE_S)
    first = int((stops - np.arange(len(gaps_s))).argmax())
    return Commands(starts_s, ends_s, float(gaps_s[first : stops[first]].mean()))


def n_commands(run: Cue, commands: Commands) -> int:
    """Where the log gives no count, the row's length does.

    A prompt makes a row longer, and some rows end with their last sound, each by under a period.
    """
    if run.n_pairs or not (commands.period_s and run.length_s):
        return 2 * min(run.n_pairs or USUAL_PAIRS, _MAX_PAIRS)
    return 2 * int(np.clip(round(run.length_s / commands.period_s / 2 + 0.1), 1, _MAX_PAIRS))


def find_chains(commands: Commands, size: int) -> Chains:
    if commands.period_s is None:
        return Chains(np.empty((0, size), dtype=int), np.empty((0, size)))
    # The file or the audio may start within a run, so any command may be the first one heard.
    firsts_s = (commands.starts_s[:, None] - commands.period_s * np.arange(size)).ravel()
    picks, times_s = walk(
        firsts_s, size, commands.starts_s, Rhythm(commands.period_s, _TOLERANCE_S)
    )
    distinct = np.unique(picks, axis=0, return_index=True)[1]
    distinct = distinct[np.argsort(times_s[distinct, 0])]
    return Chains(picks[distinct], times_s[distinct])


def run_anchor(run: Cue, chains: Chains, commands: Commands, speech: Speech) -> Anchor:
    """A run's row starts with its first command or with a prompt, which is not always logged."""
    counts, size = (chains.picks >= 0).sum(axis=1), chains.picks.shape[1]
    places: dict[float, int] = {}
    for index in np.flatnonzero(counts >= _MIN_HEARD_SHARE * size):
        first_s = chains.times_s[index, 0]
        lags_s = first_s - speech.starts_s
        prompts_s = speech.starts_s[(lags_s > 1) & (lags_s < (commands.period_s or 0))]
        for start_s in (*prompts_s, first_s):
            if _fills(run, start_s, chains.times_s[index], commands, _TOLERANCE_S):
                places[start_s] = max(places.get(start_s, 0), counts[index])
    places_s = np.array(sorted(places))
    return Anchor(
        run.start_s, run.length_s or 0, places_s, np.array([places[t] for t in places_s]), size
    )


def _fills(run: Cue, start_s: float, times_s: Floats, commands: Commands, slack_s: float) -> bool:
    """Whether a row that starts here holds these commands, with no room for one more."""
    period_s, tail_s = commands.period_s or 0, start_s + (run.length_s or 0) - times_s[-1]
    has_head = -slack_s <= times_s[0] - start_s < period_s - 2 * slack_s - 1
    return bool(has_head and 0 < tail_s < period_s + slack_s + 2)


def place_run(run: Cue, chains: Chains, commands: Commands, clock: Clock) -> Ints:
    """Return the index of each of a run's commands, with -1 for any that cannot be placed."""
    start_s, size = clock.at(run.start_s), chains.picks.shape[1]
    near = np.flatnonzero(np.abs(chains.times_s[:, 0] - start_s) < (commands.period_s or 0))
    fitting = [
        chains.picks[index]
        for index in near
        if _fills(run, start_s, chains.times_s[index], commands, clock.tolerance_s)
    ]
    picks = max(fitting, key=lambda each: (each >= 0).sum(), default=np.full(size, -1))
    is_within = (commands.starts_s > start_s) & (commands.starts_s < start_s + (run.length_s or 0))
    n_heard = (picks >= 0).sum()
    # Commands that are out of step show a pause or a replay, after which the count proves nothing.
    is_steady = is_within.sum() - n_heard <= (2 if n_heard == size else 1)
    is_counted = bool(run.n_pairs) or size == 2 * USUAL_PAIRS or n_heard == size
    return picks if is_steady and is_counted and n_heard >= 4 else np.full(size, -1)


def silent_periods(
    picks: Ints, kinds: Sequence[object], commands: Commands, speech: Speech
) -> tuple[Floats, Floats, Floats]:
    """Return the onset, length and error of the period after each command, keep and stop in turn.

    Commands of one of the `kinds` are one recording, so together they show where it truly ends.
    A period that speech interrupts has no length.
    """
    is_heard = picks >= 0
    starts_s = np.where(is_heard, commands.starts_s[picks], np.nan)
    heard_s = np.where(is_heard, commands.ends_s[picks], np.nan) - starts_s
    usual_s, whole_s = np.full((2, len(picks)), np.nan)
    for kind in set(kinds):
        if (own := is_heard & np.array([each == kind for each in kinds])).any():
            usual_s[own] = typical_s = np.quantile(heard_s[own], 0.5, method="higher")
            whole_s[own] = _faded_s(starts_s[own], float(typical_s), speech)
    onsets_s = starts_s + np.maximum(whole_s, heard_s) + _MARGIN_S
    silences_s = (starts_s[1::2] - onsets_s[::2])[is_heard[::2] & is_heard[1::2]]
    length_s = np.median(silences_s) - _MARGIN_S if len(silences_s) else np.nan
    # A period ends early where the next command is a little less than that away.
    next_s = np.r_[commands.starts_s, np.inf][picks + 1] - onsets_s - _MARGIN_S
    lengths_s = np.where(next_s > length_s - 1, np.minimum(next_s, length_s), length_s)
    lengths_s[speech.spoken_s(onsets_s, onsets_s + lengths_s) > _LENGTH_RANGE_S[0]] = np.nan
    return onsets_s, lengths_s, np.maximum(heard_s - whole_s, np.minimum(usual_s - heard_s, 0.25))


def _faded_s(starts_s: Floats, heard_s: float, speech: Speech) -> float:
    """A last word that is too faint for one command still shows in the median of several."""
    envelopes = speech.envelopes(starts_s + heard_s, 2 * _MAX_FADE_S)
    tenths = np.square(envelopes).reshape(len(starts_s), -1, round(0.1 / STEP_S)).mean(axis=2)
    fade, silence = np.split(np.sqrt(np.median(tenths, axis=0)), 2)
    return heard_s + 0.1 * np.flatnonzero(np.r_[True, fade > _FAINT * np.median(silence)])[-1]
