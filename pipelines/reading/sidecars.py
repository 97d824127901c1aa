"""Apply a BIDS recording's channels.tsv, events.tsv and acquisition time."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

from features.errors import RecordingError
from features.labels import event_labels
from features.signals import Event, Kind, Run
from pipelines.reading.markers import Declared, Marker, is_break, with_markers
from warehouse.moments import parse_moment
from warehouse.sheets import is_missing, read_sheet, to_number

_KINDS: dict[str, Kind] = {
    "EEG": "scalp", "EOG": "eog", "HEOG": "eog", "VEOG": "eog", "ECG": "ecg", "EMG": "emg",
    "TRIG": "trigger", "AUDIO": "dc",
}  # fmt: skip
# A longer response_time was written in milliseconds, or is no response to this event.
_MAX_RT_S = 60


def channel_rows(path: Path | None) -> dict[str, dict[str, str]]:
    if path is None:
        return {}
    sheet = read_sheet(path, lambda keys: "name" in keys, "a name column")
    return {row["name"]: row for row in sheet.rows}


def declared_by(rows: dict[str, dict[str, str]]) -> Declared:
    types = {name: row.get("type", "").upper() for name, row in rows.items()}
    return Declared(
        kinds={
            name: _KINDS.get(kind, "other") for name, kind in types.items() if not is_missing(kind)
        },
        units={name: row.get("units", "") for name, row in rows.items()},
    )


def with_channel_rows(run: Run, rows: dict[str, dict[str, str]]) -> Run:
    bad = {name for name, row in rows.items() if row.get("status", "").lower() == "bad"}
    cutoffs = [run.lowpass_hz]
    for channel in run.channels:
        row = rows.get(channel.label, {}) if channel.kind == "scalp" else {}
        # Datasets disagree on which column is the low-pass. It is the higher, and above 10 Hz.
        edges = [row.get(key, "") for key in ("low_cutoff", "high_cutoff")]
        numbers = [float(edge) for edge in edges if edge.replace(".", "", 1).isdecimal()]
        cutoffs.append(max((number for number in numbers if number > 10), default=None))
    return replace(
        run, marked_bad=run.marked_bad | bad, lowpass_hz=min(filter(None, cutoffs), default=None)
    )


def with_events_file(run: Run, path: Path) -> Run:
    """Replace the file's own events. Its breaks and the stretches marked bad stay."""
    sheet = read_sheet(
        path, lambda keys: "onset" in keys, "the columns onset and value or trial_type"
    )
    if not {"value", "trial_type"} & set(sheet.headers):
        raise RecordingError(
            f"{path.name} has the columns {', '.join(sheet.headers)}; expected value or trial_type."
        )
    events: list[Event] = []
    markers: list[Marker] = []
    for place, row in sheet.numbered():
        texts = [row.get(key, "") for key in ("value", "trial_type")]
        if (onset_s := to_number(row["onset"], place, "onset")) is None:
            continue
        if special := [t for t in texts if is_break(t) or t.lower().startswith("bad_")]:
            markers.append(
                (onset_s, to_number(row.get("duration", ""), place, "duration") or 0, special[0])
            )
        else:
            rt_s = to_number(row.get("response_time", ""), place, "response_time")
            labels = event_labels(texts[0]) | event_labels(texts[1])
            rt_ms = 1000 * rt_s if rt_s and 0 < rt_s < _MAX_RT_S else None
            text = " = ".join(each for each in texts if not is_missing(each))
            events.append(Event(onset_s, labels, rt_ms, text=text))
    return with_markers(replace(run, events=events), markers)


def acquired_at(text: str, place: str) -> datetime | None:
    """Parse an `acq_time`. BIDS moves anonymised dates to before 1926, and those say nothing."""
    moment = parse_moment(text, place)
    if moment.year <= 1925:
        return None
    # A date alone could mean any time that day, and the last is the one that cannot leak.
    return (
        moment
        if isinstance(moment, datetime)
        else datetime(moment.year, moment.month, moment.day, 23, 59, 59)
    )
