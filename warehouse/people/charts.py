"""Read the timed rows of a sheet as observations, and keep outcomes apart from them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from userfiles.columns import Column, Values
from userfiles.moments import time_zone
from userfiles.sheets import column_key
from warehouse.people import cells, columns
from warehouse.people.asked import Asked, Choice, Facts
from warehouse.people.imports import Fact, Owner
from warehouse.people.series import LongForm, Series
from warehouse.people.times import Dating, Times

_Place = tuple[str, str | None, datetime | None]  # a subject, a session and a time


@dataclass(frozen=True)
class Chart:
    """A sheet's timed rows. `attributes` name its columns, and `forms` are REDCap's, by row."""

    table: Mapping[str, Column]
    attributes: Mapping[str, str]
    owners: Sequence[Owner]
    forms: Sequence[str | None]
    long_forms: Sequence[LongForm]
    times: Times
    asked: Asked

    @classmethod
    def of(
        cls,
        table: Mapping[str, Column],
        attributes: Mapping[str, str],
        owners: Sequence[Owner],
        forms: Sequence[str | None] | None,
        choice: Choice,
        asked: Asked,
    ) -> "Chart":
        wanted = {key: name for key, name in attributes.items() if key not in choice.skip}
        long_forms = LongForm.all_in(table, wanted, owners)
        personal = set(filter(columns.is_personal, attributes.values()))
        may_date = {
            key: name
            for key, name in wanted.items()
            if name not in personal and not columns.objection(name, {})
        }
        dating = Dating(table, may_date, owners, asked.timezone, asked.date_order)
        if forms:
            times = dating.of_forms(forms)
        else:
            is_list = bool(personal - {columns.SITE}) or any(session for _, session in owners)
            times = dating.of_sheet(is_long=bool(long_forms), describes_people=is_list)
        forms = forms or [None] * len(owners)
        return cls(table, attributes, owners, forms, long_forms, times, asked)

    def untimed(self) -> dict[str, Column]:
        """The columns that say something of a person or a session, without the chart's cells."""
        kept = {}
        for key in self.attributes:
            column = self.table[key]
            rest = ["" if row in self.times.of_row else c for row, c in enumerate(column.cells)]
            if not self._rows_of(key):
                kept[key] = column
            elif any(rest):
                kept[key] = replace(column, cells=rest)
        return kept

    def facts(self, choice: Choice) -> Facts:
        facts = Facts([], {}, {}, list(self.times.notes))
        for key, series, objection in self._series(facts):
            is_outcome = key in choice.outcomes or self._tells_outcome(series)
            why = series.objection(self.owners) or (None if is_outcome else objection)
            if why := choice.against(key, why):
                facts.left_out[series.column.header] = why
                continue
            read = cells.values(series.column, series.name)
            rows, notes = (self._outcomes if is_outcome else self._observations)(series, read)
            facts.rows.extend(rows)
            facts.notes.extend(read.notes + notes)
            kind = "outcome" if is_outcome else "observation"
            facts.taken[series.column.header] = f"the {kind} {series.name}"
        if undated := [row for row, instant in self.times.of_row.items() if not instant]:
            place = next(iter(self.table.values())).places[min(undated)]
            facts.notes.append(
                f"{place}: no time can be read here, and in {len(undated)} row(s) in all. Their "
                "observations were left out. Write each time as 2026-03-25 14:30."
            )
        return facts

    def _rows_of(self, key: str) -> list[int]:
        """The timed rows that ask for a column. Age and the like stay the person's if constant."""
        column, name = self.table[key], self.attributes[key]
        if name == columns.INJURY or (columns.is_personal(name) and self._is_constant(column)):
            return []
        forms = {self.forms[row] for row in self.times.of_row if column.cells[row]}
        if len(self.times.of_row) == len(self.owners) and set(self.forms) == {None}:
            forms = {None}  # an emptied column withdraws its values
        return sorted(row for row in self.times.of_row if self.forms[row] in forms)

    def _is_constant(self, column: Column) -> bool:
        texts = cells.categories(column).texts
        answers = {(who, text) for (who, _), text in zip(self.owners, texts, strict=True) if text}
        return len(answers) == len(dict(answers))

    def _series(self, facts: Facts) -> Iterator[tuple[str, Series, str | None]]:
        """Yield each quantity, the key that options know it by, and any reason to leave it out."""
        roles = dict.fromkeys(self.times.keys, "the time of its row")
        beside_values: dict[str | None, str] = {}
        for form in self.long_forms:
            if rows := self._rows_of(form.value):
                parts = {form.name: "name", form.value: "value", form.unit: "unit"}
                roles |= {key: f"each row's {part}" for key, part in parts.items() if key}
                stacked, notes = form.series(self.table, rows)
                facts.notes.extend(notes)
                yield from ((series.name, series, None) for series in stacked)
                # A drug chart may have a temperature too. Beside a result are its flag and range.
                why = f"each row's value is in {self.table[form.value].header}"
                beside_values |= {} if form.is_dose else {self.forms[rows[0]]: why}
        facts.taken.update({self.table[key].header: role for key, role in roles.items()})
        for key, name in self.attributes.items():
            if (key not in roles or columns.tells_outcome(name)) and (rows := self._rows_of(key)):
                is_time = key in self.times.other_keys
                objection = (
                    "it is a second time" if is_time else beside_values.get(self.forms[rows[0]])
                )
                yield key, Series(name, self.table[key].at(rows), rows), objection

    def _tells_outcome(self, series: Series) -> bool:
        """Whatever is dated by a death or a withdrawal, or is on its form, would give it away."""
        forms = {self.forms[row] or "" for row in series.rows}
        dates = [key for key in self.times.keys if any(self.table[key].at(series.rows).cells)]
        names = [*map(column_key, forms), *(self.attributes[key] for key in dates)]
        return series.tells_outcome() or any(map(columns.tells_outcome, names))

    def _observations(self, series: Series, read: Values) -> tuple[list[Fact], list[str]]:
        places = {
            index: (self.owners[row][0], None, instant)
            for index, row in enumerate(series.rows)
            if (instant := self.times.of_row[row])
        }
        return _one_each(series, read, places, is_outcome=False)

    def _outcomes(self, series: Series, read: Values) -> tuple[list[Fact], list[str]]:
        """An outcome that changes, or is on a repeating form, has a session for each time."""
        owners = [self.owners[row] for row in series.rows]
        answers = {(owner, text) for owner, text in zip(owners, read.texts, strict=True) if text}
        is_dated = len(answers) > len(dict(answers)) or self.forms[series.rows[0]] is not None
        places = [
            self._dated(row) if is_dated else (*self.owners[row], None) for row in series.rows
        ]
        return _one_each(series, read, dict(enumerate(places)), is_outcome=True)

    def _dated(self, row: int) -> _Place:
        (who, visit), instant, when = self.owners[row], self.times.of_row[row], "undated"
        if instant:
            local = instant.astimezone(time_zone(self.asked.timezone))
            when = re.sub(r"T23:59:59$|:00$", "", f"{local:%Y-%m-%dT%H:%M:%S}")
        return who, f"{visit}_{when}" if visit else when, instant


def _one_each(
    series: Series,
    read: Values,
    places: Mapping[int, _Place],
    *,
    is_outcome: bool,
) -> tuple[list[Fact], list[str]]:
    """Of two values for one time, the lower row is taken for a correction."""
    kept: dict[_Place, int] = {}
    clashes = {}
    for row, place in places.items():
        before = kept.setdefault(place, row)
        was_usable = read.texts[before] and before not in read.unknown
        if read.texts[row] and not (was_usable and row in read.unknown):
            kept[place] = row
            if was_usable and read.texts[before] != read.texts[row]:
                clashes[before] = "but a later row has another value for that time, which was kept."
    facts = [
        {"subject_id": who, "session_id": session, "observed_at": instant, "value": read.texts[row]}
        | {"attribute": series.name, "is_outcome": is_outcome, "is_unknown": row in read.unknown}
        for (who, session, instant), row in kept.items()
    ]
    return facts, series.column.about_cells(clashes)
