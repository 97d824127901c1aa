"""Turn a sheet with merged cells into a plain table with one header row."""

from collections.abc import Callable

from userfiles.workbooks import Span, Tab

# Takes a column's name and the heading above it.
NameTest = Callable[[str, str], bool]


def filled(tab: Tab) -> list[list[str]]:
    """Return rows of equal length, in which every merged cell has the value shown across it."""
    width = max(map(len, tab.rows), default=0)
    rows = [row + [""] * (width - len(row)) for row in tab.rows]
    for span in tab.merged:
        for row in rows[span.rows.start : span.rows.stop]:
            for column in range(span.columns.start, min(span.columns.stop, width)):
                row[column] = rows[span.rows.start][span.columns.start]
    return rows


def banners(tab: Tab, rows: list[list[str]]) -> set[int]:
    """The rows that hold only one merged cell, at their start: titles, headings and footnotes."""
    return {
        index
        for span in tab.merged
        if span.columns.start == 0 and len(span.columns) > 1
        for index in range(span.rows.start, min(span.rows.stop, len(rows)))
        if _is_title(rows[index])
    }


def header_rows(tab: Tab, rows: list[list[str]], found: int) -> range:
    """Widen the row in which the header was found to the headings above and subheadings below."""
    first = last = found
    while _wide_spans(tab, first - 1) and not _is_title(rows[first - 1]):
        first -= 1
    while last + 1 < len(rows) and _has_subheadings(tab, rows, last):
        last += 1
    return range(first, last + 1)


def joined(levels: list[list[str]], stands_alone: NameTest) -> list[str]:
    """`CPC` over `6 months` is `CPC 6 months`. A name that `stands_alone` needs no heading."""
    stacks = [list(dict.fromkeys(filter(None, names))) for names in zip(*levels, strict=True)]
    lowest = [stack[-1] if stack else "" for stack in stacks]
    return [
        name
        if lowest.count(name) == 1 and stands_alone(name, " ".join(stack[:-1]))
        else " ".join(stack)
        for name, stack in zip(lowest, stacks, strict=True)
    ]


def without_echoes(tab: Tab, header: list[str], index: int) -> list[str]:
    """A header that is merged across columns with no subheadings names only the first of them."""
    covered = {column for span in _wide_spans(tab, index) for column in span.columns[1:]}
    return ["" if column in covered else name for column, name in enumerate(header)]


def _is_title(row: list[str]) -> bool:
    return bool(row) and set(row) - {""} == {row[0]}


def _wide_spans(tab: Tab, index: int) -> list[Span]:
    return [span for span in tab.merged if index in span.rows and len(span.columns) > 1]


def _has_subheadings(tab: Tab, rows: list[list[str]], index: int) -> bool:
    if any(index in span.rows and index + 1 in span.rows for span in tab.merged):
        return True
    headed = {column for span in _wide_spans(tab, index) for column in span.columns}
    # A row of data would also fill the columns that have a header of their own.
    named = {column for column, cell in enumerate(rows[index]) if cell} - headed
    below = dict(enumerate(rows[index + 1]))
    return len({below.get(n) for n in headed} - {"", None}) > 1 and not any(map(below.get, named))
