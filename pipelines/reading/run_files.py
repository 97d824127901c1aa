"""The files that one run is read from."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from features.paradigms.model import Channels
from pipelines.reading.formats import format_of

_SHIFTED = re.compile(r"(?<!un)(?<!no[nt])(?<!no[nt][ _-])shifted", re.I)


@dataclass(frozen=True)
class RunFiles:
    """One signal file and all that describes it. `setup` comes from a manifest."""

    path: Path
    companions: tuple[Path, ...] = ()
    events: Path | None = None
    channels: Path | None = None
    descriptions: tuple[Path, ...] = ()
    acq_time: str | None = None
    session_time: str | None = None
    electrodes: Path | None = None
    coordinates: Path | None = None
    setup: Channels = field(default_factory=Channels, hash=False)

    @property
    def is_shifted(self) -> bool:
        """ERP CORE's mark for a file whose events were already moved."""
        return bool(_SHIFTED.search(self.path.name))

    @property
    def paths(self) -> list[Path]:
        listed = (self.path, *self.companions, self.events, self.channels, *self.descriptions)
        return [path for path in (*listed, self.electrodes, self.coordinates) if path]

    @property
    def signal_paths(self) -> list[Path]:
        """The files whose bytes stay the same when the recording is renamed."""
        has_header_apart = self.companions and (own := format_of(self.path)) and own.is_header
        return [self.companions[0] if has_header_apart else self.path]
