"""Read a table of people as facts, and say what was taken as what."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from userfiles.moments import AmbiguousDateError, from_serial, time_zone
from userfiles.sheets import (
    ID_COLUMNS,
    Sheet,
    column_key,
    id_column,
    is_error,
    is_missing,
    read_sheet,
    strip_prefix,
)
from warehouse.errors import WarehouseError, did_you_mean
from warehouse.people import cells, columns
from warehouse.people.columns import INJURY
from warehouse.people.imports import Fact

_REDCAP_EVENT, _REDCAP_REPEAT = "redcap_event_name", "redcap_repeat_instance"
_SESSION_COLUMNS = ("session_id", "session", _REDCAP_EVENT)
_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|totale|totaal|summe|gesamt)|sum|mean|average|median|s\.?d\.?|count",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"\d{1,2}:\d\d.*|[0-2]?\d[0-5]\d")
_ZONED = re.compile(r":\d\d(\.\d+)? ?(Z|UTC|[+-]\d\d(:?\d\d)?)$")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True)
class Asked:
    """What the user says about a table's columns, by their headers or their new names."""

    outcomes: Sequence[str] = ()
    only: Sequence[str] = ()
    keep: Sequence[str] = ()
    skip: Sequence[str] = ()
    rename: Mapping[str, str] = field(default_factory=dict)
    timezone: str | None = None
    date_order: str | None = None


@dataclass(frozen=True)
class Facts:
    """`taken` maps headers to what they became, and `left_out` maps them to the reason."""

    rows: list[Fact]
    taken: dict[str, str]
    left_out: dict[str, str]
    notes: list[str]


def read_facts(path: Path, asked: Asked | None = None, subject_id: str | None = None) -> Facts:
    """`subject_id` is given for a BIDS sessions.tsv, which lacks it."""
    asked = asked or Asked()
    rename = {column_key(old): new for old, new in asked.rename.items()}
    wanted = _SESSION_COLUMNS if subject_id else ID_COLUMNS
    sheet = read_sheet(
        path,
        lambda keys: any(column_key(rename.get(key, key)) in wanted for key in keys),
        f"a {wanted[0]} column; --rename COLUMN={wanted[0]} names another",
    )
    _keys(sheet, {}, rename)
    names = {key: rename.get(key, header) for key, header in sheet.headers.items()}
    # A column that was given a name has it before one that came with it.
    by_name = {column_key(names[key]): key for key in sorted(names, key=rename.__contains__)}
    outcomes, only, keep, skip = (
        _keys(sheet, by_name, each) for each in (asked.outcomes, asked.only, asked.keep, asked.skip)
    )
    who = None if subject_id else by_name[str(id_column(by_name))]
    visit = next((by_name[name] for name in _SESSION_COLUMNS if name in by_name), None)
    sheet, notes = _without_summaries(sheet, who)
    owners = [_owner(row, place, subject_id, who, visit) for place, row in sheet.numbered()]

    taken = {sheet.headers[k]: role for k, role in ((who, "the id"), (visit, "the session")) if k}
    left_out, attributes = {}, dict[str, str]()
    for key in (key for key in names if key not in (who, visit)):
        filled = {
            o[0]: r[key] for o, r in zip(owners, sheet.rows, strict=True) if not is_missing(r[key])
        }
        if key in skip or (only and key not in only | outcomes | keep):
            left_out[sheet.headers[key]] = "it was not asked for"
        elif key not in only | outcomes | keep and (why := columns.objection(names[key], filled)):
            left_out[sheet.headers[key]] = why
        else:
            attributes[key] = columns.attribute_of(names[key])
    taken |= _with_times_of_day(sheet, attributes)
    notes += _with_one_column_each(sheet, attributes, by_name)

    rows = []
    for key, attribute in attributes.items():
        is_outcome = key in outcomes or columns.is_outcome(attribute) or columns.is_outcome(key)
        own, problems = _read_column(sheet, key, attribute, asked)
        is_once = not is_outcome and _belongs_to_people(attribute, visit, owners, own)
        rows += [
            {"subject_id": subject, "session_id": session, "attribute": attribute}
            | {"value": value, "is_outcome": is_outcome}
            for (subject, session), value in _merged(sheet, key, owners, own, is_once).items()
        ]
        taken[sheet.headers[key]] = f"the outcome {attribute}" if is_outcome else attribute
        notes += problems + _assumptions(sheet, key, attribute, asked)
    order = {header: place for place, header in enumerate(sheet.headers.values())}
    return Facts(
        rows, dict(sorted(taken.items(), key=lambda each: order[each[0]])), left_out, notes
    )


def _keys(sheet: Sheet, by_name: Mapping[str, str], names: Iterable[str]) -> set[str]:
    known = {key: key for key in sheet.headers} | dict(by_name)
    for name in map(column_key, names):
        if name not in known:
            raise WarehouseError(
                f'{sheet.path.name} has no column "{name}".{did_you_mean(name, known)}'
            )
    return {known[column_key(name)] for name in names}


def _without_summaries(sheet: Sheet, who: str | None) -> tuple[Sheet, list[str]]:
    is_summary = [bool(who and _SUMMARY.fullmatch(row[who].rstrip(": "))) for row in sheet.rows]
    kept = [index for index, own in enumerate(is_summary) if not own]
    notes = [
        f'{place}: "{row[str(who)]}" is no person, and its row was left out.'
        for (place, row), own in zip(sheet.numbered(), is_summary, strict=True)
        if own
    ]
    return replace(
        sheet, rows=[sheet.rows[i] for i in kept], lines=[sheet.lines[i] for i in kept]
    ), notes


Owner = tuple[str, str | None]


def _owner(
    row: Mapping[str, str], place: str, subject_id: str | None, who: str | None, visit: str | None
) -> Owner:
    if not (subject := subject_id or strip_prefix(row[str(who)], "sub")):
        raise WarehouseError(f"{place}: the {who} is empty. Fill it in, or delete the row.")
    parts = (row[visit] if visit else "", row.get(_REDCAP_REPEAT, ""))
    return subject, strip_prefix("_".join(p for p in parts if not is_missing(p)), "ses") or None


def _with_times_of_day(sheet: Sheet, attributes: dict[str, str]) -> dict[str, str]:
    """Join a column of clock times to the injury's date, and say which column that was."""
    timed = [key for key, attribute in attributes.items() if attribute == INJURY]
    clocks = [
        key
        for key in timed
        if "date" not in key and any(_CLOCK.fullmatch(row[key]) for row in sheet.rows)
    ]
    if len(timed) != 2 or len(clocks) != 1:
        return {}
    (clock,), (day,) = clocks, set(timed) - set(clocks)
    for row in sheet.rows:
        if not (is_missing(row[day]) or is_missing(row[clock])):
            row[day] += " " + re.sub(r"^(\d\d?)(\d\d)$", r"\1:\2", row[clock])
    del attributes[clock]
    return {sheet.headers[clock]: f"the time of day of {INJURY}"}


def _with_one_column_each(
    sheet: Sheet, attributes: dict[str, str], by_name: Mapping[str, str]
) -> list[str]:
    """Let the rivals for an attribute keep their own names, and say which one has it."""
    rivals, notes = defaultdict(list), []
    for key, attribute in attributes.items():
        rivals[attribute].append(key)
    for attribute, keys in rivals.items():
        # An onset may be that of an illness, and a time is more exact than a date.
        best = min(keys, key=lambda k: ("onset" in k, not any(":" in r[k] for r in sheet.rows)))
        winner = by_name[attribute] if by_name.get(attribute) in keys else best
        attributes |= {
            key: key if key != attribute else f"{key}_2" for key in keys if key != winner
        }
        if len(keys) > 1 and attribute not in by_name:
            notes.append(
                f"{sheet.path.name}: {len(keys)} columns could be {attribute}, and "
                f'"{sheet.headers[winner]}" was taken. --rename COLUMN={attribute} takes another.'
            )
    return notes


def _assumptions(sheet: Sheet, key: str, attribute: str, asked: Asked) -> list[str]:
    column, notes = f"{sheet.path.name}: {sheet.headers[key]}", []
    if attribute == "age" and (unit := cells.age_unit(sheet.headers[key], sheet.path)) != "years":
        notes.append(f"{column} was read in {unit}, and stored in years.")
    if attribute == INJURY:
        given = [from_serial(row[key]) for row in sheet.rows if not is_missing(row[key])]
        if not asked.timezone and not all(map(_ZONED.search, given)):
            notes.append(
                f"{column} gives no time zone, and was read as UTC. If it is local time, import "
                "it with --timezone, or a training set may use EEG from after its cut-off."
            )
        if n_days := sum(":" not in cell and any(map(str.isdigit, cell)) for cell in given):
            notes.append(
                f"{column} has {n_days} dates with no time. They count from midnight, so hours "
                "since the injury can be up to 24 too many."
            )
    return notes


def _read_column(
    sheet: Sheet, key: str, attribute: str, asked: Asked
) -> tuple[list[str | None], list[str]]:
    """Return each row's value, and a note for each cell that was not understood."""
    # "none" is a real answer in a column such as sedation.
    blank = {"none"} if attribute not in ("age", INJURY) else set()
    given = [
        row[key] for row in sheet.rows if not is_missing(row[key]) or row[key].lower() in blank
    ]
    if attribute == "age":
        read = cells.ages(cells.age_unit(sheet.headers[key], sheet.path))
    elif attribute == INJURY:
        read = cells.instants(
            sheet.headers[key], given, time_zone(asked.timezone), asked.date_order
        )
    else:
        read = (
            cells.categories(given) if attribute in ("group", "sex") else cells.values(key, given)
        )
    values: list[str | None] = []
    notes, is_given = [], set(given).__contains__
    for place, row in sheet.numbered():
        try:
            if is_error(row[key]):
                raise WarehouseError(f'{place}: {sheet.headers[key]} holds the error "{row[key]}".')
            values.append(read(row[key], place) if is_given(row[key]) else None)
        except AmbiguousDateError:
            raise
        except WarehouseError as error:
            values.append(None)
            notes.append(f"{error} It was left empty.")
    words = {i: value for i, value in enumerate(values) if value and not _NUMBER.fullmatch(value)}
    if len(words) <= sum(map(bool, values)) / 2 and attribute != INJURY:
        notes += [
            f'{sheet.path.name}, line {sheet.lines[index]}: "{word[:30]}" is no number, unlike the '
            f"rest of {sheet.headers[key]}. It was kept as text."
            for index, word in words.items()
        ]
    return values, notes


def _belongs_to_people(
    attribute: str, visit: str | None, owners: Sequence[Owner], values: Sequence[str | None]
) -> bool:
    """REDCap files all under some event. An answer first given at a later one stays with it."""
    given = [(owner, value) for owner, value in zip(owners, values, strict=True) if value]
    answers = {(subject, value) for (subject, _), value in given}
    if len(answers) > len(dict(answers)):
        return False
    if visit != _REDCAP_EVENT:
        return attribute == INJURY
    at_first = {subject for (subject, session), _ in given if session == owners[0][1]}
    return columns.is_personal(attribute) or at_first == set(dict(answers))


def _merged(
    sheet: Sheet, key: str, owners: Sequence[Owner], values: Sequence[str | None], is_once: bool
) -> dict[Owner, str | None]:
    merged: dict[Owner, str | None] = {}
    for (subject, session), value, line in zip(owners, values, sheet.lines, strict=True):
        owner = (subject, None if is_once else session)
        if value and merged.get(owner) not in (None, value):
            raise WarehouseError(
                f"{sheet.path.name}, line {line}: {subject} already has another "
                f"{sheet.headers[key]}. Keep one row per subject, or add a session_id column."
            )
        merged[owner] = value or merged.get(owner)
    return merged
