"""Read a BIDS events.tsv. One column gives each event its code."""

import re
from pathlib import Path

import numpy as np

from features.errors import RecordingError
from features.labels import RESPONSE, as_response, code_of, event_labels, is_code
from features.paradigms.model import Paradigm
from features.signals import Event, Finding, Floats, Run, counted
from pipelines.reading.contents import MAX_EVENTS, Marker, check_event_count
from pipelines.reading.markers import Wanted, with_events, with_spans
from pipelines.reading.stretches import moved
from userfiles.sheets import Sheet, column_key, count_lines, is_missing, read_sheet, to_number

_VALUE, _TYPE = "value", "trial_type"
# A longer response_time was written in milliseconds, or is no response to this event.
_MAX_RT_S = 60
# `sample` may count from 0 or 1, and `onset` is often rounded to the millisecond.
_SLACK_SAMPLES, _SLACK_S = 1.5, 0.001


def with_events_file(run: Run, path: Path, paradigm: Paradigm | None = None) -> Run:
    """Replace the file's own events. Its breaks and the stretches marked bad stay."""
    if count_lines(path) > MAX_EVENTS + 100:
        check_event_count(path.name, MAX_EVENTS + 1)
    sheet = read_sheet(path, lambda keys: "onset" in keys, "an onset column")
    wanted = Wanted.by(paradigm)
    column, others, findings = _columns(sheet, paradigm.events.column if paradigm else None, wanted)
    onsets_s, is_stored, doubts = _onsets_s(sheet, run)
    findings += doubts
    events, markers, untimed = [], [], []
    for (place, row), onset_s in zip(sheet.numbered(), onsets_s.tolist(), strict=True):
        texts = [row[key] for key in (column, *others)]
        if np.isnan(onset_s):
            untimed.append(event_labels(texts[0]))
        elif special := [t for t in (*texts, row.get(_TYPE, "")) if not wanted.is_event(t)]:
            duration_s = to_number(row.get("duration", ""), place, "duration") or 0
            marker = Marker(onset_s, duration_s, special[0])
            markers.append(moved(marker, run) if is_stored else marker)
        else:
            own, besides = event_labels(texts[0]), frozenset().union(*map(event_labels, texts[1:]))
            if RESPONSE in besides:
                own = as_response(own)
            rt_s = to_number(row.get("response_time", ""), place, "response_time")
            events.append(
                Event(
                    onset_s + is_stored * run.delay_s(onset_s),
                    own | (besides - wanted.stimuli),
                    1000 * rt_s if rt_s and 0 < rt_s < _MAX_RT_S else None,
                    text=" = ".join(each for each in texts if not is_missing(each)),
                    code=code_of(own),
                    source=f"events.tsv, column {sheet.headers[column]}",
                )
            )
    if untimed:
        rows_have = counted(len(untimed), "row of events.tsv has", "rows of events.tsv have")
        sentence = f"{rows_have} no onset"
        findings.append(
            Finding("no_onset", sentence, "warn" if _count(set(untimed), wanted) else "note")
        )
    return with_events(with_spans(run, markers, wanted)[0].noting(*findings), events, wanted)


def _onsets_s(sheet: Sheet, run: Run) -> tuple[Floats, bool, list[Finding]]:
    """Return the onsets, whether they are in stored time, and any doubt that `sample` raises."""
    onsets_s = np.array(
        [to_number(row["onset"], at, "onset") for at, row in sheet.numbered()], float
    )
    cells = (row.get("sample", "") for row in sheet.rows)
    samples = [float(cell) if re.fullmatch(r"\d{1,15}(\.\d*)?", cell) else None for cell in cells]
    sampled_s, is_stored = np.array(samples, float) / run.rate_hz, not run.events_count_pauses
    apart_s, slack_s = np.abs(onsets_s - sampled_s), _SLACK_SAMPLES / run.rate_hz + _SLACK_S
    if not (n_apart := int((apart_s > slack_s).sum())):
        return onsets_s, is_stored, []
    with_pauses_s = sampled_s + [run.delay_s(each) for each in sampled_s.tolist()]
    if not (np.abs(onsets_s - with_pauses_s) > slack_s).any():
        return onsets_s, False, []

    most_s, known_s = np.nanmax(apart_s), onsets_s[~np.isnan(onsets_s)]
    sentence = (
        f"onset and sample disagree in {counted(n_apart, 'row')} of events.tsv, "
        f"by up to {most_s:.3g} s at "
        f"{run.rate_hz:g} Hz"
    )
    steps_s = [step for step in (1, 0.1, 0.01) if most_s <= step + slack_s and step > slack_s]
    # A sample column that is only shifted would be off by the same in every row.
    is_scattered = np.nanmax(onsets_s - sampled_s) - np.nanmin(onsets_s - sampled_s) > slack_s
    if is_scattered and any(np.allclose(np.round(known_s / s) * s, known_s, 0) for s in steps_s):
        finding = Finding("onset_and_sample", f"{sentence}; onset is rounded, so sample was used")
        return np.where(np.isnan(apart_s), onsets_s, sampled_s), is_stored, [finding]
    # Samples that run far beyond the file were counted before it was resampled or cropped.
    is_stale = np.nanmax(sampled_s) > 1.5 * run.spans[-1][1]
    finding = Finding(
        "onset_and_sample", f"{sentence}; onset was used", "note" if is_stale else "warn"
    )
    return onsets_s, is_stored, [finding]


def _columns(
    sheet: Sheet, named: str | None, wanted: Wanted
) -> tuple[str, list[str], list[Finding]]:
    """Return the column of codes, those that may add a type such as response, and any doubt."""
    usual = [key for key in (_VALUE, _TYPE) if key in sheet.headers]
    if (column_key(named) not in sheet.headers) if named else not usual:
        raise RecordingError(
            f"{sheet.path.name} has the columns {', '.join(sheet.headers.values())}; expected "
            f"{named or 'value or trial_type'}. Name the one with the codes in events.column."
        )
    if named:
        column = column_key(named)
        return column, [key for key in usual if key == _TYPE != column], []
    if len(usual) == 1:
        return usual[0], [], []

    pairs = {tuple(event_labels(row[key]) for key in usual) for row in sheet.rows}
    values, types = ({pair[side] for pair in pairs} - {frozenset()} for side in (0, 1))
    has_codes = any(is_code(code_of(each)) for each in types)
    # MNE-BIDS numbers the trial types in `value`, and those numbers are nobody's codes.
    if (
        has_codes
        and len(pairs) == len(values) == len(types)
        and _count(types, wanted) >= bool(wanted.conditions)
    ):
        return _TYPE, [], []
    n_by_value, n_by_type = _count(values, wanted), _count(types, wanted)
    if not values or n_by_type > n_by_value:
        return _TYPE, [_VALUE], []
    disagree = n_by_type and any(
        bool(own & value) != bool(own & kind) for own in wanted.conditions for value, kind in pairs
    )
    sentence = (
        "value and trial_type in events.tsv both fit the conditions, and disagree; value was "
        "used, and events.column chooses"
    )
    return _VALUE, [_TYPE], [Finding("event_column", sentence)] * bool(disagree)


def _count(found: set[frozenset[str]], wanted: Wanted) -> int:
    """How many of the conditions a column has events for."""
    return sum(any(own & labels for labels in found) for own in wanted.conditions)
