"""What a stimulus log says, whatever its layout. Times are seconds on the log's own clock."""

from dataclasses import dataclass

# A spoken prompt of 2.06 s and a wait of 2 s come before the first tone of a prompted block.
PROMPT_S = 4.06
ODDBALL, COMMANDS, LANGUAGE, VOICE = "oddball", "commands", "language", "voice"
RUN = "run"
USUAL_PAIRS = 8
# The method of tones that needed the speech to be placed.
BY_SPEECH = "audio_and_speech"
# Rows further apart than this belong to different sittings.
SITTING_GAP_S = 2 * 3600
_UNIX_RANGE_S = (9e8, 4.2e9)


@dataclass(frozen=True)
class Block:
    """`tones_s` is None where the log has one row per block and no tone times."""

    number: int
    labels: tuple[str, ...]
    start_s: float
    end_s: float | None = None
    tones_s: tuple[float, ...] | None = None
    has_prompt: bool = False

    def lead_s(self, period_s: float) -> float:
        """The wait before the first tone. Some versions prompt without logging it."""
        spare_s = (self.end_s or self.start_s) - self.start_s - len(self.labels) * period_s
        return PROMPT_S if self.has_prompt or spare_s > 2.5 else 0.0


@dataclass(frozen=True)
class Log:
    """Blocks on one unbroken clock.

    `pulses_s` are sync pulses. `marks_s` pair a pulse with where a reviewer saw it in some EDF.
    """

    blocks: tuple[Block, ...]
    pulses_s: tuple[float, ...] = ()
    marks_s: tuple[tuple[float, float], ...] = ()

    @property
    def is_unix(self) -> bool:
        return is_unix(self.blocks[0].start_s)

    @property
    def has_whole_seconds(self) -> bool:
        return all(
            b.tones_s is None and b.start_s % 1 == (b.end_s or 0) % 1 == 0 for b in self.blocks
        )


@dataclass(frozen=True)
class Cue:
    """Speech that the log lists: a trial, a voice, one command, or a whole run of commands.

    `label` is `language`, `familiar`, `unfamiliar`, `keep`, `stop` or RUN. `end_s` is the end of
    its row, which for a command is not the end of its sound. `block` numbers the runs of commands,
    and `n_pairs` is the length of a run, where the log states it.
    """

    task: str
    label: str
    start_s: float
    end_s: float | None = None
    side: str | None = None
    block: int | None = None
    n_pairs: int | None = None

    @property
    def length_s(self) -> float | None:
        return None if self.end_s is None else self.end_s - self.start_s


@dataclass(frozen=True)
class Script:
    """All that was played on one unbroken clock: the speech, and the tones and pulses of `log`."""

    cues: tuple[Cue, ...]
    log: Log

    @property
    def is_unix(self) -> bool:
        return is_unix(self.cues[0].start_s)

    @property
    def has_whole_seconds(self) -> bool:
        return all(cue.start_s % 1 == (cue.end_s or 0) % 1 == 0 for cue in self.cues)


def is_unix(time_s: float) -> bool:
    return _UNIX_RANGE_S[0] < time_s < _UNIX_RANGE_S[1]
