"""What every reader is told, and what it hands back."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import lru_cache
from pathlib import PurePath
from typing import NamedTuple, TypeVar

from features.channels import channel_name, identify
from features.errors import RecordingError
from features.paradigms.model import Channels
from features.signals import Channel, Finding, Floats, Kind, Run

Value = TypeVar("Value")

MAX_EVENTS = 200_000
ANNOTATIONS = "annotations"
NOT_RECORDED = "BAD_ACQ_SKIP"
# No amplifier is set this low, so a header that says so has swapped its filters.
LOWEST_LOWPASS_HZ = 10

_KINDS: dict[str, Kind] = {
    "EEG": "scalp", "EOG": "eog", "HEOG": "eog", "VEOG": "eog", "ECG": "ecg", "EMG": "emg",
    "TRIG": "trigger", "STIM": "trigger", "AUDIO": "dc", "REF": "scalp",
}  # fmt: skip
_NO_KIND = ("", "n/a", "na", "nan", "none", "null", "unknown", "undefined", "unspecified", "?", "-")
_MICROVOLTS = {"nv": 1e-3, "uv": 1.0, "microv": 1.0, "mv": 1e3, "milliv": 1e3, "v": 1e6}


class Marker(NamedTuple):
    onset_s: float
    duration_s: float
    text: str
    source: str = ANNOTATIONS
    is_context: bool = False
    aliases: tuple[str, ...] = ()


class StretchStart(NamedTuple):
    """The stored sample at which a stretch of signal starts, and when that was.

    `at` is an instant, a wall clock, seconds after the file's first sample, or unknown.
    """

    sample: int
    at: datetime | float | None


@dataclass(frozen=True)
class Contents:
    """A run with no events yet, and its samples end to end.

    `points` are positions by label, with x right and y forward. `stretches` start at sample 0.
    """

    run: Run
    markers: Sequence[Marker]
    points: Mapping[str, Floats] = field(default_factory=dict)
    stretches: Sequence[StretchStart] = ()


@dataclass(frozen=True)
class Declared:
    """What is said about channels outside the file: the `rows` of channels.tsv, then the user.

    `sites` and `trigger` are the channels that the paradigm uses as such.
    """

    rows: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    setup: Channels = field(default_factory=Channels)
    sites: frozenset[str] = frozenset()
    trigger: str | None = None

    def row(self, label: str) -> Mapping[str, str]:
        return lookup(self.rows, label) or {}

    def channels(
        self,
        labels: Sequence[str],
        rates_hz: Sequence[float],
        kinds: Sequence[Kind | None],
        references: Sequence[str | None] = (),
    ) -> list[Channel]:
        """Name and type a file's channels. `kinds` and `references` are what the file states."""
        rows = list(map(self.row, labels))
        stated = [
            kind_of(row.get("type", "")) or kind for row, kind in zip(rows, kinds, strict=True)
        ]
        renames = [lookup(self.setup.rename, label) for label in labels]
        channels = identify(
            [new or label for new, label in zip(renames, labels, strict=True)],
            rates_hz,
            [None if new else kind for new, kind in zip(renames, stated, strict=True)],
            references,
        )
        return [
            self._as_asked(replace(channel, label=label.strip()))
            for channel, label in zip(channels, labels, strict=True)
        ]

    def _as_asked(self, channel: Channel) -> Channel:
        types = self.setup.types
        if kind := lookup(types, channel.label) or lookup(types, channel.name):
            return replace(channel, kind="scalp" if kind == "eeg" else kind)
        if self.trigger and is_called(channel, self.trigger):
            return replace(channel, kind="trigger")
        site = next((site for site in self.sites if is_called(channel, site)), None)
        # A numbered cap's own C3 is no site, and neither is one of two channels with one name.
        if site and channel.kind not in ("scalp", "eog") and "#" not in channel.name:
            return replace(channel, name=site, kind="scalp")
        return channel

    def unit_findings(self, units: Sequence[str]) -> list[Finding]:
        """Say what became of `uv_per_unit`, given the units that a file states for its EEG."""
        if not (scale := self.setup.uv_per_unit):
            return []
        sentence = (
            "uv_per_unit is not used, since the file states its unit"
            if all(map(microvolts_per, units))
            else f"the file states no unit, and one unit was taken for {scale:g} µV, as declared"
        )
        return [Finding("declared_unit", sentence, "note")]

    def microvolts_per(self, unit: str, label: str, file_name: str) -> float:
        stated = microvolts_per(unit) or microvolts_per(self.row(label).get("units", ""))
        if factor := stated or self.setup.uv_per_unit:
            return factor
        raise RecordingError(
            f'{file_name} gives the unit of {label} as "{unit}"; expected uV, mV or V. Say how '
            "many µV one unit is, as uv_per_unit: in a column of evokedb-manifest.csv, whose file "
            f"may be **/*{PurePath(file_name).suffix}, or under [channels] in a paradigm file. Or "
            "correct the header, or give the unit in a BIDS channels.tsv."
        )


def kind_of(word: str) -> Kind | None:
    return None if word.strip().lower() in _NO_KIND else _KINDS.get(word.strip().upper(), "other")


def microvolts_per(unit: str) -> float | None:
    plain = re.sub("[\u00b5\u03bc]", "u", unit.strip().lower().replace("\u00e2", ""))
    return _MICROVOLTS.get(re.sub("olts?$", "", plain))


def is_called(channel: Channel, name: str) -> bool:
    return name.casefold() in (channel.label.casefold(), channel.name.casefold())


def lookup(table: Mapping[str, Value], label: str) -> Value | None:
    """Find a channel in a table that may spell it another way: OZ for Oz, or T3 for T7."""
    if label in table or not table:
        return table.get(label)
    return next((v for k, v in table.items() if _plain(k) == _plain(label)), None)


@lru_cache(maxsize=4096)
def _plain(label: str) -> str:
    return channel_name(re.sub(r"^EEG[ _]|-REF$", "", label.strip(), flags=re.I)).casefold()


def check_event_count(name: str, n_events: int) -> None:
    if n_events > MAX_EVENTS:
        raise RecordingError(
            f"{name} has over {MAX_EVENTS:,} events, which is the limit. Crop it to the task, or "
            "leave out the events that no paradigm uses."
        )


def with_filters(
    run: Run, lowpasses_hz: Sequence[float | None], highpasses_hz: Sequence[float | None]
) -> Run:
    """Keep the narrowest of the channels' bands that an amplifier could have had."""
    stated = [
        (low, high or 0) for low, high in zip(lowpasses_hz, highpasses_hz, strict=True) if low
    ]
    plausible = [low for low, high in stated if low > max(high, LOWEST_LOWPASS_HZ)]
    highs = [high for high in highpasses_hz if high and high <= LOWEST_LOWPASS_HZ]
    run = replace(
        run, lowpass_hz=min(plausible, default=None), highpass_hz=max(highs, default=None)
    )
    finding = Finding("filters", "the header's low-pass is implausible, and was ignored", "note")
    return run.noting(finding) if len(plausible) < len(stated) else run
