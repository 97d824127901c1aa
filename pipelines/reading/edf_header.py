"""The header of an EDF or BDF file. The patient and recording fields are never kept."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate
from pathlib import Path

from features.errors import RecordingError
from pipelines.reading.companions import head

_SIGNAL_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "physical_min": 8, "physical_max": 8,
    "digital_min": 8, "digital_max": 8, "prefilter": 80, "samples": 8, "reserved": 32,
}  # fmt: skip
_MONTHS = b"JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()
_MAX_SIGNALS = 2048
_MAX_RATE_HZ = 1e6


class IncompleteFileError(RecordingError):
    """A file is shorter than it should be, perhaps because it is still being copied."""


@dataclass(frozen=True)
class Signal:
    """`offset` is in bytes from the start of a record. `gain` is NaN if the ranges are unusable."""

    label: str
    unit: str
    gain: float
    intercept: float
    n_samples: int
    offset: int
    lowpass_hz: float | None
    highpass_hz: float | None

    @property
    def is_annotations(self) -> bool:
        return self.label.upper() in ("EDF ANNOTATIONS", "BDF ANNOTATIONS")


@dataclass(frozen=True)
class Header:
    signals: list[Signal]
    n_records: int
    record_s: float
    record_bytes: int
    header_bytes: int
    sample_bytes: int
    started: datetime | None
    is_closed: bool
    is_discontinuous: bool
    is_simulated: bool


def is_stub(path: Path) -> bool:
    """Whether an EDF is only a header that counts no records, as clinical exports often hold."""
    if path.suffix.lower() not in (".edf", ".bdf") or not path.is_file():
        return False
    if (size := path.stat().st_size) % 256 or size > 256 * (_MAX_SIGNALS + 1):
        return False
    fixed = head(path)
    n_records, n_signals = fixed[236:244].strip(b" \0"), fixed[252:256].strip(b" \0")
    return n_records in (b"0", b"-1") and n_signals.isdigit() and size == 256 * (int(n_signals) + 1)


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        fixed = file.read(256)
        if len(fixed) < 256:
            raise IncompleteFileError(
                f"{path.name} has {len(fixed)} bytes, less than a header. Copy it again."
            )
        if fixed[:1] not in (b"0", b"\xff"):
            raise RecordingError(f"{path.name} does not start as EDF or BDF does. Export it again.")
        n_signals = int(_number(path, "number of signals", fixed[252:256]))
        if not 0 < n_signals <= _MAX_SIGNALS:
            raise RecordingError(
                f"{path.name} lists {n_signals} signals; expected 1 to {_MAX_SIGNALS}."
            )
        described = file.read(256 * n_signals)
    if len(described) < 256 * n_signals:
        raise IncompleteFileError(f"{path.name} ends within its header. Copy it again.")
    sample_bytes = 3 if fixed[:1] == b"\xff" else 2
    signals = _signals(path, described, n_signals, sample_bytes)
    n_records = int(_number(path, "number of records", fixed[236:244]))
    record_bytes = sample_bytes * sum(signal.n_samples for signal in signals)
    header = Header(
        signals=signals,
        n_records=n_records if n_records > 0 else _count_records(path, n_signals, record_bytes),
        record_s=_number(path, "record duration", fixed[244:252]),
        record_bytes=record_bytes,
        header_bytes=256 * (n_signals + 1),
        sample_bytes=sample_bytes,
        started=_started(fixed),
        is_closed=n_records > 0,
        is_discontinuous=fixed[195:197] == b"+D",
        is_simulated=b"simulated" in fixed[88:168].lower(),
    )
    _check(path, header)
    return header


def _count_records(path: Path, n_signals: int, record_bytes: int) -> int:
    """A recorder writes the count last, so a file that it never closed has none."""
    n_records, n_over = divmod(path.stat().st_size - 256 * (n_signals + 1), record_bytes)
    if not (n_records or n_over):
        raise IncompleteFileError(f"{path.name} is empty: it has only a header. Export it again.")
    if n_over:
        raise IncompleteFileError(
            f"{path.name} was never closed, and does not end on a whole record. Wait until it has "
            "been written, or export it again."
        )
    return n_records


def _check(path: Path, header: Header) -> None:
    most = max(signal.n_samples for signal in header.signals)
    if header.record_s <= 0 or most / header.record_s > _MAX_RATE_HZ or header.record_s > 1e5:
        raise RecordingError(
            f"{path.name} has records of {header.record_s:g} s, so it holds no signal."
        )
    size, expected = (
        path.stat().st_size,
        header.header_bytes + header.n_records * header.record_bytes,
    )
    if size < expected:
        raise IncompleteFileError(
            f"{path.name} is truncated: its header promises {expected:,} bytes and it has "
            f"{size:,}. Copy it again."
        )
    if size - expected >= header.record_bytes:
        raise RecordingError(
            f"{path.name} has {size:,} bytes where its header accounts for {expected:,}, so the "
            "header is wrong. Export it again."
        )


def _signals(path: Path, described: bytes, n_signals: int, sample_bytes: int) -> list[Signal]:
    starts = accumulate((width * n_signals for width in _SIGNAL_FIELDS.values()), initial=0)
    places = dict(zip(_SIGNAL_FIELDS, starts, strict=False))
    signals, offset = [], 0
    for index in range(n_signals):
        cell = {k: described[places[k] + index * w :][:w] for k, w in _SIGNAL_FIELDS.items()}
        label = _text(cell["label"])
        low, high, digital_low, digital_high, n_samples = (
            _number(path, f"{name.replace('_', ' ')} of {label}", cell[name])
            for name in ("physical_min", "physical_max", "digital_min", "digital_max", "samples")
        )
        if n_samples < 1:
            raise RecordingError(f"{path.name} gives {label} no samples. Export it again.")
        gain = (high - low) / (digital_high - digital_low) if digital_high != digital_low else 0
        signals.append(
            Signal(
                label,
                _text(cell["unit"]),
                gain or math.nan,
                low - gain * digital_low,
                int(n_samples),
                offset,
                _cutoff_hz("LP", cell["prefilter"]),
                _cutoff_hz("HP", cell["prefilter"]),
            )
        )
        offset += int(n_samples) * sample_bytes
    return signals


def _cutoff_hz(kind: str, prefilter: bytes) -> float | None:
    # A high-pass may be given as a time constant in seconds, which is left alone.
    found = re.search(rf"{kind}: *(\d+(?:[.,]\d+)?)(?![\d.,]* *s) *(k?)", _text(prefilter), re.I)
    return float(found[1].replace(",", ".")) * (1000 if found[2] else 1) if found else None


def _text(field: bytes) -> str:
    try:
        text = field.decode()
    except UnicodeDecodeError:
        text = field.replace(b"\x83\xca", b"\xb5").decode("latin-1")  # Shift JIS has its own mu
    return text.replace("\0", " ").strip()


def _number(path: Path, name: str, field: bytes) -> float:
    try:
        value = float(_text(field).replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e12:
        raise RecordingError(
            f'{path.name} has a damaged header: the {name} is "{_text(field)}", not a number. '
            "Export it again."
        )
    return value


def _started(fixed: bytes) -> datetime | None:
    """The local wall-clock start, unless it was anonymised. EDF+ repeats the date in full."""
    clock = re.fullmatch(rb"(\d\d)\D(\d\d)\D(\d\d)", fixed[176:184])
    if not clock or fixed[88:100] == b"Startdate X ":
        return None
    try:
        if full := re.match(rb"Startdate (\d\d)-([A-Z]{3})-(\d{4})", fixed[88:168], re.I):
            day, month, year = int(full[1]), _MONTHS.index(full[2].upper()) + 1, int(full[3])
        else:
            day, month, year = (int(fixed[place : place + 2]) for place in (168, 171, 174))
            year += 1900 if year >= 85 else 2000
        started = datetime(year, month, day, int(clock[1]), int(clock[2]), int(clock[3]))
    except ValueError:
        return None
    return None if (year, month, day) == (1985, 1, 1) else started
