"""Time the trials that are one long sound: a stream of words, or a voice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from features.alignment.clock import Anchor
from features.alignment.log import LANGUAGE, Cue
from features.alignment.speech import STEP_S, Speech
from features.paradigms.model import Paradigm
from features.signals import Floats, Mask

# A row may outlast its sound by this much.
_MAX_OVERHEAD_S = 2.5
_MAX_OPENING_SILENCE_S = 1.0
# Silence at its ends makes a stream longer than it sounds, and an echo shorter.
_UNHEARD_RANGE_S = (-0.15, 0.7)
_LENGTH_STEP_S = 0.004
_MAX_LOG_JITTER_S = 0.06
_MAX_EDGE_JITTER_S = 0.15
_OPENING_S = 2.5
_TWIN_LIKENESS = 0.8
_MIN_RHYTHM_SNR = 3.0
_MIN_TWIN_LEAD = 0.3


def trial_anchor(cue: Cue, speech: Speech, tolerance_s: float) -> Anchor:
    """A trial may start with any utterance that is followed by speech for as long as its row."""
    starts_s, is_stream = speech.starts_s, cue.task == LANGUAGE
    length_s = cue.length_s or 1.0
    ends_s = heard_ends_s(starts_s, length_s, speech)
    fits = speech.spoken_s(starts_s, starts_s + length_s) > (0.55 if is_stream else 0.3) * length_s
    if cue.length_s:
        fits &= ends_s < starts_s + length_s + 1.5 * tolerance_s
        fits &= (ends_s > starts_s + length_s - _MAX_OVERHEAD_S) | (not is_stream)
    late_s = 0 if is_stream else _MAX_OPENING_SILENCE_S
    return Anchor(cue.start_s, length_s, starts_s[fits], np.ones(fits.sum()), late_s=late_s)


def heard_ends_s(starts_s: Floats, lengths_s: Floats | float, speech: Speech) -> Floats:
    """The end of the last utterance that starts well within each trial."""
    latest_s = starts_s + np.maximum(lengths_s - _MAX_OPENING_SILENCE_S, 0)
    return speech.ends_s[np.searchsorted(speech.starts_s, latest_s, side="right") - 1]


def voice_errors_s(
    starts_s: Floats, lags_s: Floats, labels: Sequence[str], speech: Speech
) -> Floats:
    """How far off each heard onset may be. `lags_s` say how long after its row each was heard.

    Recordings are played many times, so an onset whose lag or whose envelope is like no other's
    is a click, or comes after a lost word.
    """
    errors_s = speech.rises_s(starts_s)
    for label in set(labels):
        if (own := np.array(labels) == label).sum() > 3:
            # The familiar voice is one recording, so two clicks cannot vouch for each other there.
            n_peers = 2 if label == "familiar" else 1
            apart_s = np.sort(np.abs(lags_s[own, None] - lags_s[own]), axis=1)[:, n_peers]
            best = np.sort(_likeness(starts_s[own], _OPENING_S, speech))[:, -n_peers]
            is_unlike = (best < np.median(best) - _MIN_TWIN_LEAD) & (
                np.median(best) > _TWIN_LIKENESS
            )
            doubts_s = [
                apart_s * (apart_s > 10 * np.median(apart_s)),
                is_unlike * _MAX_OPENING_SILENCE_S,
            ]
            errors_s[own] = np.max([errors_s[own], *doubts_s], axis=0)
    return errors_s


def twins_agree(starts_s: Floats, length_s: float, is_familiar: Mask, speech: Speech) -> Mask:
    """For each voice that is plainly a repeat of another, whether the log labels the two alike."""
    if len(starts_s) < 4:
        return np.empty(0, dtype=bool)
    likeness = _likeness(starts_s, length_s, speech)
    usual = np.sort(likeness)[:, 1 + len(starts_s) // 5]
    has_twin = likeness.max(axis=1) > np.maximum(usual + _MIN_TWIN_LEAD, _TWIN_LIKENESS)
    return (is_familiar == is_familiar[likeness.argmax(axis=1)])[has_twin]


def _likeness(starts_s: Floats, length_s: float, speech: Speech) -> Floats:
    """The correlation of each sound's envelope with each other's, and -1 with its own."""
    likeness = np.corrcoef(uniform_filter1d(speech.envelopes(starts_s, length_s), 8))
    np.fill_diagonal(likeness, -1)
    return likeness


@dataclass(frozen=True)
class Streams:
    """Without `has_rhythm`, the length is only the log's or the paradigm's."""

    onsets_s: Floats
    errors_s: Floats
    length_s: float
    has_rhythm: bool


def time_streams(
    starts_s: Floats, logged_s: Floats, rows_s: Floats, paradigm: Paradigm, speech: Speech
) -> Streams:
    """Time streams of words that were heard at `starts_s`, and logged at `logged_s` for `rows_s`.

    First words differ in how they start, so the rhythm of all the words times a trial better. It
    gives the true length too, which a row overstates by the program's delays.
    """
    ends_s = heard_ends_s(starts_s, rows_s, speech)
    heard_s = float(np.quantile(ends_s - starts_s, 0.5, method="higher"))
    # Of three opinions, a click before or after the trial can spoil only one.
    logged_s = logged_s + np.median(starts_s - logged_s)
    is_punctual = np.median(np.abs(logged_s - starts_s)) <= _MAX_LOG_JITTER_S
    rough_s = np.median([starts_s, ends_s - heard_s, logged_s if is_punctual else starts_s], axis=0)
    # A trial of another length has other rates. With a loose log, both its edges must be sound.
    misfits_s = np.abs(ends_s - starts_s - heard_s)
    misfits_s *= misfits_s > (1 if is_punctual else _MAX_EDGE_JITTER_S)
    shortest_s, longest_s = heard_s + _UNHEARD_RANGE_S[0], heard_s + _UNHEARD_RANGE_S[1]
    n_words = max(paradigm.cycles.values(), default=0)
    rates_hz = n_words / np.arange(shortest_s, longest_s, _LENGTH_STEP_S)
    rate_hz, phasors, noise = _word_rhythm(speech.envelopes(rough_s, heard_s), rates_hz)
    if not n_words or np.median(np.abs(phasors) / noise) < _MIN_RHYTHM_SNR:
        stated_s = (float(np.median(rows_s)), paradigm.periods.length_s)
        length_s = min((s for s in stated_s if shortest_s < s < longest_s), default=heard_s)
        errors_s = np.max([speech.rises_s(starts_s), np.abs(starts_s - rough_s), misfits_s], axis=0)
        return Streams(starts_s, errors_s, length_s, has_rhythm=False)
    lags_s = -np.angle(phasors / phasors.sum()) / (2 * np.pi * rate_hz)
    errors_s = np.maximum(noise / np.abs(phasors) / (2 * np.pi * rate_hz), misfits_s)
    # The phase cannot tell which word it is, where the edges are a third of a word away.
    errors_s[np.abs(lags_s) > 1 / (3 * rate_hz)] = 1 / rate_hz
    onsets_s = rough_s + lags_s
    onsets_s += np.median(starts_s - onsets_s)
    return Streams(onsets_s, errors_s, n_words / rate_hz, has_rhythm=True)


def _word_rhythm(envelopes: Floats, rates_hz: Floats) -> tuple[float, np.ndarray, Floats]:
    """Return the strongest rate, and each trial's Fourier coefficient there with its noise."""
    centred = envelopes - envelopes.mean(axis=1, keepdims=True)
    turns = -2j * np.pi * STEP_S * np.arange(centred.shape[1])
    spectra = centred @ np.exp(np.outer(turns, rates_hz))
    peak = int(np.square(np.abs(spectra)).sum(axis=0).argmax())
    beside_hz = rates_hz[peak] + np.r_[-5:0, 1:6] / (STEP_S * len(turns))
    noise = np.sqrt(
        np.square(np.abs(centred @ np.exp(np.outer(turns, beside_hz)))).mean(axis=1) / 2
    )
    return float(rates_hz[peak]), spectra[:, peak], np.maximum(noise, 1e-9)
