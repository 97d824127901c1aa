"""The quantities in a chart: a column each in a wide sheet, and a name each in a long one."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from userfiles.columns import Column, is_blank
from userfiles.sheets import column_key
from warehouse.people import columns
from warehouse.people.imports import Owner

# In order of preference. REDCap's fields often begin with their form, as in lab_test and lab_value.
_NAME_WORDS = (
    "name", "observation", "parameter", "variable", "measurement", "measure", "test", "analyte",
    "biomarker", "marker", "drug", "medication", "sedative", "agent", "label", "item", "lab",
    "component", "concept", "event", "type",
)  # fmt: skip
_DOSE_WORDS = ("dose", "rate", "amount")
_VALUE_WORDS = ("value", "result", "valuenum", "reading", *_DOSE_WORDS)
_UNIT_WORDS = ("unit", "units", "uom", "valueuom")
# "Withdraws to pain" is a motor response, so withdrawal alone is not enough in a cell.
_ENDING = re.compile(
    r"(^|_)(wlst|died|dead|death|deceased|expired|palliat\w+|comfort_(care|measures)|cpc_?\d"
    r"|withdr\w+_(of_)?(care|treatment|therapy|life|support)"
    r"|(care|treatment|therapy|support)_withdr\w+)(_|$)"
)


@dataclass(frozen=True)
class Series:
    """One quantity. `column` holds only its cells, which come from these `rows` of the sheet."""

    name: str
    column: Column
    rows: Sequence[int]

    def tells_outcome(self) -> bool:
        keys = map(column_key, set(self.column.cells))
        return columns.tells_outcome(self.name) or any(map(_ENDING.search, keys))

    def objection(self, owners: Sequence[Owner]) -> str | None:
        """Free text differs from row to row, and a name or the like from person to person."""
        given = {
            row: cell
            for row, cell in zip(self.rows, self.column.cells, strict=True)
            if not is_blank(cell)
        }
        pairs = {(owners[row][0], cell) for row, cell in given.items()}
        is_shared = len({cell for _, cell in pairs}) < len(pairs)
        by_person = {} if is_shared else dict(sorted(pairs))
        by_row = {str(row): cell for row, cell in given.items()}
        return columns.objection(self.name, by_row) or columns.objection(self.name, by_person)


@dataclass(frozen=True)
class LongForm:
    """The keys of the columns in a sheet, or a form, that has one row for each measurement."""

    name: str
    value: str
    unit: str | None
    is_dose: bool

    @classmethod
    def all_in(
        cls, table: Mapping[str, Column], names: Mapping[str, str], owners: Sequence[Owner]
    ) -> list["LongForm"]:
        """A value pairs with a name that begins as it does, so propofol_dose has none."""
        labels, values, units = (
            [
                (stem, key)
                for word in words
                for key in names
                if (stem := _stem(names[key], word)) is not None
            ]
            for words in (_NAME_WORDS, _VALUE_WORDS, _UNIT_WORDS)
        )
        labels = [
            (s, k) for s, k in labels if names[k] != "name" or not _names_people(table[k], owners)
        ]
        forms: dict[str, LongForm] = {}
        for stem, value in values:
            label = next((key for its, key in labels if its == stem), None)
            unit = next((key for its, key in units if its == stem), None)
            if label and label not in forms:
                forms[label] = cls(label, value, unit, names[value].endswith(_DOSE_WORDS))
        return list(forms.values())

    def series(
        self, table: Mapping[str, Column], rows: Sequence[int]
    ) -> tuple[list[Series], list[str]]:
        """Values in different units must not share a name, so each then gains its unit."""
        found: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        labels, values = table[self.name], table[self.value]
        nameless = {}
        for row in rows:
            unit = table[self.unit].cells[row] if self.unit else ""
            if (name := column_key(labels.cells[row])) and not is_blank(labels.cells[row]):
                found[name]["" if is_blank(unit) else _unit_key(unit)].append(row)
            elif not is_blank(values.cells[row]):
                nameless[row] = f"but its {labels.header} is empty. It was left out."
        series, notes = [], values.about_cells(nameless)
        for name, by_unit in found.items():
            if len(by_unit.keys() - {""}) > 1:
                parts = {f"{name}_{unit}".rstrip("_"): its for unit, its in by_unit.items()}
                notes.append(labels.about(f"{name} has several units, so is {', '.join(parts)}."))
            else:
                parts = {name: sorted(row for its in by_unit.values() for row in its)}
            series += [Series(k, replace(values.at(v), header=k), v) for k, v in parts.items()]
        return series, notes


def _stem(name: str, word: str) -> str | None:
    """What comes before a header's last word, besides words such as lab and result."""
    *before, last = name.split("_")
    general = {*_NAME_WORDS, *_VALUE_WORDS, "numeric", "obs", "med"}
    return "_".join(each for each in before if each not in general) if last == word else None


def _unit_key(unit: str) -> str:
    return column_key(re.sub("µ|μ|mc(?=g)", "u", unit).replace("%", "pct"))


def _names_people(column: Column, owners: Sequence[Owner]) -> bool:
    """Whether a column called Name has one entry for each person, written as a name is."""
    pairs = {(who, cell) for (who, _), cell in zip(owners, column.cells, strict=True) if cell}
    texts = {cell for _, cell in pairs}
    is_one_each = len(pairs) == len(texts) == len(dict(pairs))
    return is_one_each and all(" " in t or (t[0].isupper() and len(texts) > 1) for t in texts)
