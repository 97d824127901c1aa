"""Simulated speech, as the audio input of a clinical amplifier records it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from features.cleaning.filters import butterworth
from features.signals import Floats
from pipelines.simulation.battery import CYCLES, TRIAL_S

SOUND_HZ = 8000
INPUTS = ("aliased", "filtered", "rectified")
_COMMANDS_S = {"left_keep": 2.76, "left_stop": 2.93, "right_keep": 2.71, "right_stop": 2.9}
_RAMP_S = 0.02


@dataclass(frozen=True)
class Sound:
    """Pieces of a `source`: each a start in the sound, a start in the source, and a length."""

    source: Floats
    pieces_s: Floats
    length_s: float

    def at(self, lags_s: Floats) -> Floats:
        index = np.maximum(np.searchsorted(self.pieces_s[:, 0], lags_s, side="right") - 1, 0)
        starts_s, sources_s, lengths_s = self.pieces_s[index].T
        within_s = lags_s - starts_s
        gains = np.clip(np.minimum(within_s, lengths_s - within_s) / _RAMP_S, 0, 1)
        return gains * self.source.take(
            ((sources_s + within_s) * SOUND_HZ).astype(int), mode="clip"
        )


def made_up_commands(rng: np.random.Generator) -> dict[str, Floats]:
    """Noise in syllables, with silence at both ends."""
    waves: dict[str, Floats] = {}
    for name, length_s in _COMMANDS_S.items():
        times_s = np.arange(0, length_s, 1 / SOUND_HZ)
        syllables = 0.3 + np.abs(np.sin(np.pi * rng.uniform(3, 4) * times_s))
        is_spoken = (times_s > 0.15) & (times_s < length_s - 0.4)
        waves[name] = is_spoken * syllables * rng.standard_normal(len(times_s))
    return waves


class Speaker:
    """Plays recorded commands, and cuts them up to make other words."""

    def __init__(self, commands: Mapping[str, Floats], audio_input: str) -> None:
        waves = {name: _as_recorded(wave, audio_input) for name, wave in commands.items()}
        size = np.sqrt(np.mean(np.square(np.concatenate(list(waves.values())))))
        self.waves = {name: wave / size for name, wave in waves.items()}
        joined = np.concatenate(list(self.waves.values()))
        self.voiced = joined[uniform_filter1d(np.abs(joined), SOUND_HZ // 25) > 0.25]

    def command(self, name: str) -> Sound:
        length_s = len(self.waves[name]) / SOUND_HZ
        return Sound(self.waves[name], np.array([[0, 0, length_s]]), length_s)

    def stream(self, rng: np.random.Generator) -> Sound:
        """Words at a steady pace, each of which starts a little late in its turn."""
        n_words = CYCLES["word"]
        starts_s = np.arange(n_words) * TRIAL_S / n_words + rng.uniform(0, 0.03, n_words)
        return self._words(starts_s, rng.uniform(0.16, 0.28, n_words), TRIAL_S, rng)

    def talk(self, length_s: float, opening_s: float, rng: np.random.Generator) -> Sound:
        """Free speech after a silent opening, with a breath now and then."""
        words_s = rng.uniform(0.15, 0.5, 80)
        gaps_s = rng.uniform(0.02, 0.15, 80) + rng.uniform(0.3, 0.9, 80) * (np.arange(80) % 7 == 6)
        starts_s = opening_s + np.r_[0, np.cumsum(words_s + gaps_s)[:-1]]
        fits = starts_s + words_s < length_s
        return self._words(starts_s[fits], words_s[fits], length_s, rng)

    def _words(
        self, starts_s: Floats, lengths_s: Floats, length_s: float, rng: np.random.Generator
    ) -> Sound:
        sources_s = rng.uniform(0, len(self.voiced) / SOUND_HZ - 0.5, len(starts_s))
        return Sound(self.voiced, np.column_stack([starts_s, sources_s, lengths_s]), length_s)


def _as_recorded(wave: Floats, audio_input: str) -> Floats:
    if audio_input == "filtered":
        return butterworth(wave, SOUND_HZ, "lowpass", 200, 4)
    return uniform_filter1d(np.abs(wave), SOUND_HZ // 100) if audio_input == "rectified" else wave
