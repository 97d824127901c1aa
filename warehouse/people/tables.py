"""Read a table of people as facts, and say what was taken as what."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

from userfiles.columns import Column, Values, columns_of, is_blank, read_ids, without_summaries
from userfiles.sheets import ID_COLUMNS, Sheet, column_key, id_column, is_error, read_sheet
from warehouse.errors import WarehouseError, did_you_mean
from warehouse.people import cells, columns, redcap
from warehouse.people.asked import Asked, Choice, Facts
from warehouse.people.charts import Chart
from warehouse.people.columns import INJURY
from warehouse.people.imports import Owner
from warehouse.people.series import LongForm

_SESSION_COLUMNS = ("session_id", "session", redcap.EVENT)


def read_facts(path: Path, asked: Asked | None = None, subject_id: str | None = None) -> Facts:
    """`subject_id` is given for a BIDS sessions.tsv, which lacks it."""
    asked = asked or Asked()
    rename = {column_key(old): new for old, new in asked.rename.items()}
    wanted = _SESSION_COLUMNS if subject_id else ID_COLUMNS
    sheet = read_sheet(
        path,
        lambda keys: any(column_key(rename.get(key, key)) in wanted for key in keys),
        f"a {wanted[0]} column; --rename COLUMN={wanted[0]} names another",
        may_repeat=redcap.is_export,
        stands_alone=columns.stands_alone,
    )
    _keys(sheet, {}, rename)
    names = {key: rename.get(key, redcap.raw_name(header)) for key, header in sheet.headers.items()}
    # A column that was given a name has it before one that came with it.
    by_name = {column_key(names[key]): key for key in sorted(names, key=rename.__contains__)}
    who = None if subject_id else by_name[str(id_column(by_name))]
    visit = next((by_name[name] for name in _SESSION_COLUMNS if name in by_name), None)
    sheet = without_summaries(sheet, who) if who else sheet
    table = columns_of(sheet)
    owners = _owners(table, subject_id, who, visit, by_name)
    names = {key: name for key, name in names.items() if key not in (who, visit)}
    # A label that two of REDCap's forms share is one quantity.
    charted = {
        key: columns.attribute_of(name if key in rename else names.get(_repeated(table, key), name))
        for key, name in names.items()
    }
    long_forms = LongForm.all_in(table, charted, owners)
    quantities = {column_key(cell) for form in long_forms for cell in table[form.name].cells}
    known = dict(zip(quantities, quantities, strict=True)) | by_name
    choice = Choice(
        *(
            _keys(sheet, known, each)
            for each in (asked.outcomes, asked.only, asked.keep, asked.skip)
        )
    )
    chart = Chart.of(table, charted, owners, _repeating_forms(table, by_name), choice, asked)
    timed, untimed = chart.facts(choice), chart.untimed()
    entries = _entry_events(table, owners, by_name, visit)
    owners = _with_repeats(table, by_name, owners, chart.times.of_row)
    table |= untimed

    taken = {sheet.headers[k]: role for k, role in ((who, "the id"), (visit, "the session")) if k}
    taken |= timed.taken
    left_out, attributes = timed.left_out, dict[str, str]()
    for key in untimed:
        filled = {
            subject: cell
            for (subject, _), cell in zip(owners, table[key].cells, strict=True)
            if not (is_blank(cell) or is_error(cell))
        }
        if why := choice.against(key, columns.objection(names[key], filled)):
            left_out[sheet.headers[key]] = why
        else:
            attributes[key] = columns.attribute_of(names[key])
    clocks = _clock_columns(table, attributes)
    taken |= {sheet.headers[key]: f"the time of day of {INJURY}" for key in clocks.values()}
    attributes = {key: each for key, each in attributes.items() if key not in clocks.values()}
    sources, rivalries = _sources(table, attributes, rename)

    rows, notes = timed.rows, sheet.notes + timed.notes + rivalries
    for attribute, keys in sources.items():
        is_outcome = bool(choice.outcomes & {*keys}) or any(
            map(columns.is_outcome, (attribute, *keys))
        )
        own = [table[key] for key in keys]
        beside = [table[clocks[key]] if key in clocks else None for key in keys]
        read = _read(attribute, own, beside, path, asked)
        whose = list(enumerate(owners)) if is_outcome else _whose(attribute, owners, read, entries)
        rows += [
            {"subject_id": subject, "session_id": session, "attribute": attribute, "value": value}
            | {"is_outcome": is_outcome, "is_unknown": is_unknown}
            for (subject, session), (value, is_unknown) in _one_each(own[0], whose, read).items()
        ]
        role = f"the outcome {attribute}" if is_outcome else attribute
        for header in (column.header for column in own):
            taken[header] = f"{role}, and {taken[header]}" if header in timed.taken else role
        notes += read.notes
    order = {header: place for place, header in enumerate(sheet.headers.values())}
    taken = dict(sorted(taken.items(), key=lambda each: order.get(each[0], len(order))))
    left_out = {header: why for header, why in left_out.items() if header not in taken}
    return Facts(rows, taken, left_out, list(dict.fromkeys(notes)))


def _keys(sheet: Sheet, by_name: Mapping[str, str], names: Iterable[str]) -> set[str]:
    known = {key: key for key in sheet.headers} | dict(by_name)
    for name in map(column_key, names):
        if name not in known:
            raise WarehouseError(
                f'{sheet.path.name} has no column "{name}".{did_you_mean(name, known)}'
            )
    return {known[column_key(name)] for name in names}


def _owners(
    table: Mapping[str, Column],
    subject_id: str | None,
    who: str | None,
    visit: str | None,
    by_name: Mapping[str, str],
) -> list[Owner]:
    """Each row's subject and session."""
    places = next(iter(table.values())).places
    subjects = read_ids(table[who], "sub") if who else [str(subject_id)] * len(places)
    if redcap.is_export(set(by_name)) and "record_id" in table:
        # A study's own id is asked on one form, and is empty in the record's other rows.
        records = table["record_id"].cells
        known = {record: s for record, s in zip(records, subjects, strict=True) if record and s}
        subjects = [s or known.get(record, "") for record, s in zip(records, subjects, strict=True)]
    sessions = read_ids(table[visit], "ses") if visit else [""] * len(places)
    for place, subject in zip(places, subjects, strict=True):
        if subject in ("", "."):
            raise WarehouseError(f"{place}: the {who} is empty. Fill it in, or delete the row.")
    return [(who, None if is_blank(s) else s) for who, s in zip(subjects, sessions, strict=True)]


def _repeating_forms(
    table: Mapping[str, Column], by_name: Mapping[str, str]
) -> list[str | None] | None:
    """The form of each row that is a REDCap repeat. It is "" where a whole event repeats."""
    if redcap.REPEAT not in by_name:
        return [None] * len(table[by_name[redcap.EVENT]].cells) if redcap.EVENT in by_name else None
    numbers = table[by_name[redcap.REPEAT]].cells
    forms = table[by_name[redcap.FORM]].cells if redcap.FORM in by_name else [""] * len(numbers)
    return [None if is_blank(n) else form for n, form in zip(numbers, forms, strict=True)]


def _with_repeats(
    table: Mapping[str, Column],
    by_name: Mapping[str, str],
    owners: list[Owner],
    timed: Collection[int],
) -> list[Owner]:
    """The repeats of a form with no date are told apart by their numbers, as sessions."""
    if redcap.REPEAT not in by_name:
        return owners
    numbers = read_ids(table[by_name[redcap.REPEAT]], "ses")
    return [
        (who, visit if row in timed or is_blank(n) else "_".join(filter(None, (visit, n))))
        for row, ((who, visit), n) in enumerate(zip(owners, numbers, strict=True))
    ]


def _entry_events(
    table: Mapping[str, Column],
    owners: Sequence[Owner],
    by_name: Mapping[str, str],
    visit: str | None,
) -> set[str] | None:
    """None unless the sessions are REDCap's events."""
    if visit is None or visit != by_name.get(redcap.EVENT):
        return None
    events = table[visit].cells
    return redcap.entry_events((o[0], e) for o, e in zip(owners, events, strict=True) if e)


def _clock_columns(table: Mapping[str, Column], attributes: Mapping[str, str]) -> dict[str, str]:
    """Map each column of injury dates to its column of clock times, if it has one."""
    timed = [key for key, attribute in attributes.items() if attribute == INJURY]
    clocks = [key for key in timed if cells.holds_clocks(table[key])]
    days = [key for key in timed if key not in clocks]
    return columns.clock_pairs(days, clocks)


def _sources(
    table: Mapping[str, Column], attributes: Mapping[str, str], renamed: Collection[str]
) -> tuple[dict[str, list[str]], list[str]]:
    """Choose the columns of each attribute. Its other rivals keep their own names, with a note."""
    rivals, sources, notes = defaultdict(list), dict[str, list[str]](), []
    for key, attribute in attributes.items():
        first = _repeated(table, key) if key not in renamed else key
        rivals[attributes.get(first, attribute)].append(key)
    for attribute, keys in rivals.items():
        # An onset may be that of an illness, and a time is more exact than a date.
        best = min(
            keys,
            key=lambda k: (k != attribute, "onset" in k, not any(":" in c for c in table[k].cells)),
        )
        first = _repeated(table, best)
        chosen = [key for key in keys if key in renamed]
        chosen = chosen or [key for key in keys if _repeated(table, key) == first]
        sources[attribute] = chosen
        for key in (key for key in keys if key not in chosen):
            name = key
            while name in rivals or name in sources:
                name += "_2"
            sources[name] = [key]
        if len(chosen) < len(keys):
            column = table[chosen[0]]
            others = ", ".join(f'"{table[key].header}"' for key in keys if key not in chosen)
            notes.append(
                f'{column.source}: {len(keys)} columns could be {attribute}, and "{column.header}" '
                f"was taken, not {others}. --rename COLUMN={attribute} takes another; several are "
                "merged."
            )
    return sources, notes


def _repeated(table: Mapping[str, Column], key: str) -> str:
    """The column that this one continues, or else its own key.

    Two REDCap forms may ask one question at different events, and then never share a row.
    """
    label = re.sub(r" \(\d+\)$", "", table[key].header)
    if label == table[key].header:
        return key
    same = [
        k for k, c in table.items() if re.fullmatch(rf"{re.escape(label)}( \(\d+\))?", c.header)
    ]
    rows = zip(*(table[each].cells for each in same), strict=True)
    is_apart = all(sum(map(bool, row)) < 2 for row in rows)
    return same[0] if is_apart and table[same[0]].header == label else key


def _read(
    attribute: str, own: Sequence[Column], clocks: Sequence[Column | None], path: Path, asked: Asked
) -> Values:
    def read(column: Column, clock: Column | None) -> Values:
        if attribute == INJURY:
            return cells.moments(column, clock, asked.timezone, asked.date_order)
        if attribute == "age":
            return cells.ages(column, path)
        if attribute in ("group", "sex"):
            return cells.categories(column)
        return cells.values(column, attribute)

    values = cells.merged(own, list(map(read, own, clocks)))
    return cells.instants(own[0], values, asked.timezone) if attribute == INJURY else values


def _whose(
    attribute: str, owners: Sequence[Owner], read: Values, entries: set[str] | None
) -> list[tuple[int, Owner]]:
    """Pair rows with the owners of their values.

    REDCap files everything under some event. An answer at a person's entry describes the person,
    and one that is first given later stays with its event.
    """
    usable = [row for row, text in enumerate(read.texts) if text and row not in read.unknown]
    answers = {(owners[row][0], read.texts[row]) for row in usable}
    if len(answers) > len(dict(answers)):
        at_entry = {owners[r][0]: r for r in reversed(usable) if owners[r][1] in (entries or ())}
        return [*enumerate(owners), *((row, (who, None)) for who, row in at_entry.items())]
    is_personal = attribute == INJURY or (entries is not None and columns.is_personal(attribute))
    return [
        (row, (who, None if is_personal or visit in (entries or ()) else visit))
        for row, (who, visit) in enumerate(owners)
    ]


def _one_each(
    column: Column, whose: Sequence[tuple[int, Owner]], read: Values
) -> dict[Owner, tuple[str | None, bool]]:
    """Return each owner's value, and whether it stands for an unknown one."""
    values: dict[Owner, tuple[str | None, bool]] = {}
    for row, owner in whose:
        text = read.texts[row]
        before, was_unknown = values.get(owner, (None, False))
        if before is None or (was_unknown and text):
            values[owner] = text, row in read.unknown
        elif text not in (None, before) and row not in read.unknown:
            raise WarehouseError(
                f"{column.places[row]}: {owner[0]} already has another {column.header}. Keep one "
                "row per subject, or add a session_id or an observed_at column."
            )
    return values
