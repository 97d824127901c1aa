"""Numbers as people write them. What a point or a comma means is settled for a whole column."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from userfiles.workbooks import StoredNumber

_OTHER = {".": ",", ",": "."}
_NAME = {".": "point", ",": "comma"}
_SIGNS = str.maketrans("−–\u2010\u2011\uff0d\uff0e\uff0c\u2019", "-----.,'")
_UNIT = r"%|°[CF]|[kmµu]?g|[cm]?m|m?[lL]|mmHg|min|h|m?s|[^\W\d]+/[^\W\d]+"
_WITH_UNIT = re.compile(rf"(.*\d)\s?({_UNIT})")
_FORMS = {
    mark: re.compile(
        rf"(?P<sign>[+-]?)(?=[{mark}]?\d)"
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<group>[{other} '])\d{{3}}(?:(?P=group)\d{{3}})*)"
        rf"(?:[{mark}](?P<fraction>\d*))?(?P<exponent>[eE][+-]?\d\d?)?",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}


@dataclass(frozen=True)
class Habits:
    """What a table suggests about its decimal mark: the marks that its cells prove, and the
    one that is `usual` with its delimiter.
    """

    proven: frozenset[str] = frozenset()
    usual: str = "."

    @classmethod
    def of(cls, cells: Iterable[str], delimiter: str) -> "Habits":
        proven = _proven_marks(cells)
        has_commas = delimiter == ";" or (delimiter != "," and proven == {","})
        return cls(proven, "," if has_commas else ".")


@dataclass(frozen=True)
class Numbers:
    """`plain` maps a row to its number, as SQL writes it. `unsettled` rows have two readings.

    `remark` completes a sentence about the column, if a reading was assumed or none was found.
    """

    plain: dict[int, str]
    unsettled: list[int]
    remark: str | None = None


def read_numbers(cells: Sequence[str], habits: Habits) -> Numbers:
    readings = {row: found for row, cell in enumerate(cells) if (found := _readings(cell))}
    twofold = [row for row, found in readings.items() if len(set(found.values())) > 1]
    plain = {row: min(found.values()) for row, found in readings.items()}
    if not twofold:
        return Numbers(plain, [])
    example, of_example = cells[twofold[0]], readings[twofold[0]]
    written = {"." if "." in cells[row] else "," for row in twofold}
    mark, is_sure = _settle(written.pop(), cells, habits) if len(written) == 1 else (None, False)
    if mark is None:
        for row in twofold:
            del plain[row]
        either = " or ".join(f"{float(each):g}" for each in of_example.values())
        remark = f'has numbers such as "{example}", which may be {either}.'
        return Numbers(plain, twofold, remark)
    plain |= {row: readings[row][mark] for row in twofold}
    remark = (
        f'was read with a decimal {_NAME[mark]}, so "{example}" is {float(of_example[mark]):g}.'
    )
    return Numbers(plain, [], None if is_sure else remark)


def without_unit(cells: Sequence[str]) -> tuple[Sequence[str], str | None]:
    """Take off a unit that every number carries. Beside a bare 20, `1 h` cannot be read as 1."""
    found = [_WITH_UNIT.fullmatch(cell) for cell in cells]
    units = {each[2] for each in found if each and _readings(each[1])}
    if len(units) != 1 or any(map(_readings, cells)):
        return cells, None
    bare = [
        type(cell)(each[1]) if each and _readings(each[1]) else cell
        for cell, each in zip(cells, found, strict=True)
    ]
    return bare, units.pop()


def _settle(written: str, cells: Sequence[str], habits: Habits) -> tuple[str | None, bool]:
    """Find the decimal mark of a column with cells such as 1.200, and say whether it is sure.

    One cell typed as 7,35 must not turn 7.312 into thousands, so that reading needs more proof.
    """
    other, in_column = _OTHER[written], _proven_marks(cells)
    proven = in_column or habits.proven
    if in_column == {other} and any(written in cell for cell in cells if _proven_marks([cell])):
        return other, True
    if proven == {written}:
        return written, bool(in_column) or written == habits.usual
    if written == habits.usual:
        return written, written == "." and other not in in_column
    return (other if proven == {other} else None), False


def _readings(cell: str) -> dict[str, str]:
    """The number that a cell is with each decimal mark that it allows."""
    readings, text = {}, _in_ascii(cell)
    for mark in "." if isinstance(cell, StoredNumber) else ".,":
        if found := _FORMS[mark].fullmatch(text):
            whole = re.sub(r"\D", "", found["whole"]) or "0"
            fraction = f".{found['fraction']}" if found["fraction"] else ""
            readings[mark] = f"{found['sign'].strip('+')}{whole}{fraction}{found['exponent'] or ''}"
    return readings


def _in_ascii(cell: str) -> str:
    """Replace full-width digits, narrow spaces and typeset minus signs."""
    if cell.isascii():
        return cell
    digits = (str(unicodedata.decimal(each, each)) for each in cell.translate(_SIGNS))
    return re.sub(r"\s", " ", "".join(digits))


def _proven_marks(cells: Iterable[str]) -> frozenset[str]:
    typed = {c for c in cells if ("." in c or "," in c) and not isinstance(c, StoredNumber)}
    return frozenset(min(found) for found in map(_readings, typed) if len(found) == 1)
