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
_TOLERANCE_S = 0.65
_MIN_HEARD_SHARE = 0.5
_MIN_HEARD = 4
_MAX_OVERHEAD_S = 2.5
# Of a period: the longest prompt, with the wait after it.
_MAX_PROMPT_SHARE = 0.65
# Speech fades before it ends, and swells before it is heard.
_MARGIN_S = 0.3
_SWELL_MARGIN_S = 0.4
_FAINT_S = 3.0
_FAINT_RATIO = 1.2


@dataclass(frozen=True)
class Commands:
    """The utterances that could be commands, their usual length, and the time between onsets."""

    starts_s: Floats
    ends_s: Floats
    length_s: float = 0
    period_s: float = 0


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
        return Commands(starts_s, ends_s)
    stops = np.searchsorted(gaps_s, gaps_s + _TOLERANCE_S)
    first = int((stops - np.arange(len(gaps_s))).argmax())
    period_s = float(gaps_s[first : stops[first]].mean())
    return Commands(starts_s, ends_s, float(np.median(ends_s - starts_s)), period_s)


def n_commands(run: Cue, commands: Commands) -> int:
    """Where the log gives no count, the row's length does.

    A prompt makes a row longer, and some rows end with their last sound, each by under a period.
    """
    if run.n_pairs or not (commands.period_s and run.length_s):
        return 2 * min(run.n_pairs or USUAL_PAIRS, _MAX_PAIRS)
    return 2 * int(np.clip(round(run.length_s / commands.period_s / 2 + 0.1), 1, _MAX_PAIRS))


def find_chains(commands: Commands, size: int) -> Chains:
    if not commands.period_s:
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
    counts, size = (chains.picks >= 0).sum(axis=1), chains.picks.shape[1]
    places: dict[float, int] = {}
    for index in np.flatnonzero(counts >= _MIN_HEARD_SHARE * size):
        for start_s in _row_starts_s(run, chains.times_s[index], commands, speech):
            places[start_s] = max(places.get(start_s, 0), counts[index])
    places_s = np.array(sorted(places))
    own_counts = np.array([places[each] for each in places_s])
    return Anchor(run.start_s, run.length_s or 0, places_s, own_counts, size)


def _row_starts_s(run: Cue, times_s: Floats, commands: Commands, speech: Speech) -> list[float]:
    """Where the row of these commands may start: with the first, or with a prompt.

    A prompt is not always logged, nor always heard. But a row ends with its last sound or a period
    after that sound starts, and so its length tells.
    """
    ends_s = times_s[-1] + np.array([commands.length_s, commands.period_s])
    implied_s = ends_s - (run.length_s or 0)
    heard_s = np.r_[times_s[0], speech.starts_s[speech.starts_s < times_s[0] - 1]]
    is_near = (np.abs(heard_s[:, None] - implied_s) < _MAX_OVERHEAD_S).any(axis=1)
    starts_s = [*implied_s, *heard_s[is_near]]
    return [each for each in starts_s if _fills(run, each, times_s, commands, _TOLERANCE_S)]


def _fills(run: Cue, start_s: float, times_s: Floats, commands: Commands, slack_s: float) -> bool:
    """Whether a row that starts here holds these commands, with no room for one more."""
    head_s, tail_s = times_s[0] - start_s, start_s + (run.length_s or 0) - times_s[-1]
    has_head = -slack_s <= head_s < _MAX_PROMPT_SHARE * commands.period_s + slack_s
    return bool(has_head and 0 < tail_s < commands.period_s + commands.length_s - _MARGIN_S)


def place_run(run: Cue, chains: Chains, commands: Commands, clock: Clock) -> Ints:
    """Return the index of each of a run's commands, with -1 for any that cannot be placed."""
    start_s, size = clock.at(run.start_s), chains.picks.shape[1]
    near = np.flatnonzero(np.abs(chains.times_s[:, 0] - start_s) < commands.period_s)
    fitting = [
        chains.picks[index]
        for index in near
        if _fills(run, start_s, chains.times_s[index], commands, clock.tolerance_s)
    ]
    picks = max(fitting, key=lambda each: (each >= 0).sum(), default=np.full(size, -1))
    others_s = np.delete(commands.starts_s, picks[picks >= 0])
    others_s = others_s[(others_s > start_s) & (others_s < start_s + (run.length_s or 0))]
    # A second train of commands shows a pause or a replay, after which the count proves nothing.
    n_in_step = (np.abs(others_s[:, None] - others_s - commands.period_s) < _TOLERANCE_S).sum()
    n_heard = (picks >= 0).sum()
    is_counted = bool(run.n_pairs) or size == 2 * USUAL_PAIRS or n_heard == size
    is_steady = n_heard == size or not n_in_step
    return picks if is_steady and is_counted and n_heard >= _MIN_HEARD else np.full(size, -1)


def silent_periods(
    picks: Ints, kinds: Sequence[object], commands: Commands, speech: Speech
) -> tuple[Floats, Floats, Floats]:
    """Return the onset, length and error of the period after each command, keep and stop in turn.

    Commands of one of the `kinds` are one recording, so together they show its faint ends.
    A period that speech interrupts has no length.
    """
    is_heard = picks >= 0
    starts_s = np.where(is_heard, commands.starts_s[picks], np.nan)
    heard_s = np.where(is_heard, commands.ends_s[picks], np.nan) - starts_s
    whole_s, swells_s = np.full((2, len(picks)), np.nan)
    for kind in set(kinds):
        if (own := is_heard & np.array([each == kind for each in kinds])).any():
            usual_s = np.quantile(heard_s[own], 0.5, method="higher")
            whole_s[own] = usual_s + _faint_s(speech.envelopes(starts_s[own] + usual_s, _FAINT_S))
            swells_s[own] = _faint_s(speech.envelopes(starts_s[own] - _FAINT_S, _FAINT_S)[:, ::-1])
    onsets_s = starts_s + np.maximum(whole_s, heard_s) + _MARGIN_S
    early_s = np.nanmax(swells_s) + _SWELL_MARGIN_S
    next_s = np.r_[commands.starts_s, np.inf][picks + 1] - early_s - onsets_s
    silences_s = (starts_s[1::2] - onsets_s[::2])[is_heard[::2] & is_heard[1::2]]
    length_s = np.median(silences_s) - early_s if len(silences_s) else np.nan
    # A period ends early where the next command is a little less than that away.
    lengths_s = np.where(next_s > length_s - 1, np.minimum(next_s, length_s), length_s)
    lengths_s[speech.spoken_s(onsets_s, onsets_s + lengths_s) > _LENGTH_RANGE_S[0]] = np.nan
    return onsets_s, lengths_s, np.maximum(heard_s - whole_s, 0) + 2 * STEP_S


def _faint_s(envelopes: Floats) -> float:
    """How long faint sound goes on. What one command hides still shows in the median of several."""
    tenths = np.square(envelopes).reshape(len(envelopes), -1, round(0.1 / STEP_S)).mean(axis=2)
    near, silence = np.split(np.sqrt(np.median(tenths, axis=0)), 2)
    return 0.1 * np.flatnonzero(np.r_[True, near > _FAINT_RATIO * np.median(silence)])[-1]
