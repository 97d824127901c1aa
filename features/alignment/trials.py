"""Time the trials that are one long sound: a stream of words, or a voice."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from features.alignment.clock import Anchor
from features.alignment.log import LANGUAGE, Cue
from features.alignment.speech import STEP_S, Speech
from features.signals import Floats, Mask

# A row may outlast its sound by this much.
_MAX_OVERHEAD_S = 2.5
_MAX_OPENING_SILENCE_S = 1.0
_WORD_RATES_HZ = (1.0, 8.0)
_MIN_RHYTHM_SNR = 3.0
_MIN_TWIN_LEAD = 0.3


def trial_anchor(cue: Cue, speech: Speech, tolerance_s: float) -> Anchor:
    """A trial may start with any utterance that is followed by speech for as long as its row."""
    starts_s, is_stream = speech.starts_s, cue.task == LANGUAGE
    length_s = cue.length_s or 1.0
    ends_s = heard_ends_s(starts_s, length_s, speech)
    fits = speech.spoken_s(starts_s, starts_s + length_s) > (0.7 if is_stream else 0.3) * length_s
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

    A recording starts equally late each time, so a lag like no other is a click or a lost word.
    """
    errors_s = speech.rises_s(starts_s)
    for label in set(labels):
        if (own := np.array(labels) == label).sum() > 3:
            apart_s = np.sort(np.abs(lags_s[own, None] - lags_s[own]), axis=1)[:, 1:3].mean(axis=1)
            is_odd = apart_s > 6 * np.median(apart_s)
            errors_s[own] = np.maximum(errors_s[own], apart_s * is_odd)
    return errors_s


def twins_agree(starts_s: Floats, length_s: float, is_familiar: Mask, speech: Speech) -> Mask:
    """For each voice that is plainly a repeat of another, whether the log labels the two alike."""
    if len(starts_s) < 4:
        return np.empty(0, dtype=bool)
    likeness = np.nan_to_num(np.corrcoef(uniform_filter1d(speech.envelopes(starts_s, length_s), 8)))
    usual = np.quantile(likeness, 0.2, axis=1)
    np.fill_diagonal(likeness, -1)
    has_twin = likeness.max(axis=1) > np.maximum(usual + _MIN_TWIN_LEAD, 0.85)
    return (is_familiar == is_familiar[likeness.argmax(axis=1)])[has_twin]


def time_streams(
    starts_s: Floats, logged_s: Floats, lengths_s: Floats, cycles: Sequence[int], speech: Speech
) -> tuple[Floats, Floats, Floats]:
    """Return the onset, true length and error of each stream of words.

    `starts_s` were heard, and `logged_s` and `lengths_s` are the log's. First words differ in how
    they start, so the rhythm of all the words times a trial better, and it gives the length too.
    """
    ends_s = heard_ends_s(starts_s, lengths_s, speech)
    heard_s = float(np.quantile(ends_s - starts_s, 0.5, method="higher"))
    # A trial that was cut short, or has another length, does not share the others' rates.
    misfits_s = np.abs(ends_s - starts_s - heard_s)
    misfits_s *= misfits_s > 1
    # Of three opinions, a click before or after the trial can spoil only one.
    opinions_s = [starts_s, ends_s - heard_s, logged_s + np.median(starts_s - logged_s)]
    rough_s = np.median(opinions_s, axis=0)
    rate_hz, phasors, noise = _word_rhythm(speech.envelopes(rough_s, heard_s))
    if np.median(np.abs(phasors) / noise) < _MIN_RHYTHM_SNR:
        row_s = float(np.median(lengths_s))
        errors_s = np.maximum(speech.rises_s(starts_s), np.abs(starts_s - rough_s))
        length_s = row_s if abs(row_s - heard_s) < 0.3 else heard_s
        return starts_s, np.full(len(starts_s), length_s), np.maximum(errors_s, misfits_s)
    lags_s = -np.angle(phasors / phasors.sum()) / (2 * np.pi * rate_hz)
    errors_s = noise / np.abs(phasors) / (2 * np.pi * rate_hz)
    # The phase cannot tell which word it is, where the edges are a third of a word away.
    errors_s[np.abs(lags_s) > 1 / (3 * rate_hz)] = 1 / rate_hz
    onsets_s = rough_s + lags_s
    onsets_s += np.median(starts_s - onsets_s)
    # Silence at the ends makes the sound a little shorter than its whole number of words.
    counts = [n for n in cycles if -1.5 < heard_s * rate_hz - n < 0.7]
    n_words = counts[0] if counts else np.ceil(heard_s * rate_hz - 0.3)
    return onsets_s, np.full(len(starts_s), n_words / rate_hz), np.maximum(errors_s, misfits_s)


def _word_rhythm(envelopes: Floats) -> tuple[float, np.ndarray, Floats]:
    """Return the strongest rate, and each trial's Fourier coefficient there with its noise."""
    centred = envelopes - envelopes.mean(axis=1, keepdims=True)
    padding = 32
    spectra = np.fft.rfft(centred, padding * centred.shape[1])
    rates_hz = np.fft.rfftfreq(padding * centred.shape[1], STEP_S)
    is_speech = (rates_hz > _WORD_RATES_HZ[0]) & (rates_hz < _WORD_RATES_HZ[1])
    peak = int((np.square(np.abs(spectra)).sum(axis=0) * is_speech).argmax())
    beside = np.clip(peak + padding * np.r_[-5:-1, 2:6], 0, len(rates_hz) - 1)
    noise = np.sqrt(np.square(np.abs(spectra[:, beside])).mean(axis=1) / 2)
    return float(rates_hz[peak]), spectra[:, peak], np.maximum(noise, 1e-9)
