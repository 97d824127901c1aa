import re
from datetime import UTC, date, time
from zipfile import ZipFile

import openpyxl
import pytest
import xlwt

from warehouse.errors import WarehouseError
from warehouse.people.tables import Asked, read_facts
from warehouse.training.labels import read_labels


def xlsx(path, tabs):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, tab in tabs.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if tab.get("is_hidden") else "visible"
        for r, c, value, style in cells_of(tab):
            sheet.cell(r + 1, c + 1, value).number_format = style
        for top, bottom, left, right in tab.get("merged", ()):
            sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
        for row in tab.get("hidden_rows", ()):
            sheet.row_dimensions[row + 1].hidden = True
    book.save(path)


def xls(path, tabs):
    book = xlwt.Workbook()
    for name, tab in tabs.items():
        sheet = book.add_sheet(name)
        sheet.visibility = int(tab.get("is_hidden", False))
        for r, c, value, style in cells_of(tab):
            content = xlwt.Formula(value[1:]) if str(value).startswith("=") else value
            sheet.write(r, c, content, xlwt.easyxf(num_format_str=style))
        sheet.merged_ranges.extend(tab.get("merged", ()))
        for row in tab.get("hidden_rows", ()):
            sheet.row(row).hidden = True
    book.save(str(path))


def ods(path, tabs):
    def attributes(value):
        if isinstance(value, time):
            return f'o:value-type="time" o:time-value="PT{value:%HH%MM%SS}"'
        if isinstance(value, date):
            return f'o:value-type="date" o:date-value="{value}"'
        if isinstance(value, str):
            return f'o:formula="{value}"' if value.startswith("=") else 'o:value-type="string"'
        return f'o:value-type="float" o:value="{value}"'

    def cell(value, style, span):
        shown = f"{value:03}" if style == "000" else value
        text = "" if str(value).startswith("=") else f"<o:p>{shown}</o:p>"
        spans = 'o:number-rows-spanned="{}" o:number-columns-spanned="{}"'.format(*span)
        return f"<o:table-cell {attributes(value)} {spans}>{text}</o:table-cell>"

    body = '<o:style o:name="True"><o:table-properties o:display="false"/></o:style><o:spreadsheet>'
    for name, tab in tabs.items():
        spans = {(t, x): (b - t + 1, r - x + 1) for t, b, x, r in tab.get("merged", ())}
        grid = {(r, c): cell(v, s, spans.get((r, c), (1, 1))) for r, c, v, s in cells_of(tab)}
        body += f'<o:table o:name="{name}" o:style-name="{tab.get("is_hidden")}">'
        for r, row in enumerate(tab["rows"]):
            shown = "collapse" if r in tab.get("hidden_rows", ()) else "visible"
            cells = "".join(grid.get((r, c), "<o:table-cell/>") for c in range(len(row)))
            body += f'<o:table-row o:visibility="{shown}">{cells}</o:table-row>'
        body += '<o:table-row o:number-rows-repeated="1048000"><o:table-cell'
        body += ' o:number-columns-repeated="16384"/></o:table-row></o:table>'
    with ZipFile(path, "w") as file:
        file.writestr("content.xml", f'<o:d xmlns:o="urn:o">{body}</o:spreadsheet></o:d>')


def cells_of(tab):
    for r, row in enumerate(tab["rows"]):
        for c, cell in enumerate(row):
            if cell is not None:
                yield r, c, *(cell if isinstance(cell, tuple) else (cell, "General"))


@pytest.fixture(params=[xlsx, xls, ods])
def save(request, tmp_path):
    def saved(**tabs):
        request.param(path := tmp_path / f"people.{request.param.__name__}", tabs)
        return path

    return saved


def read(path):
    facts = read_facts(path, Asked(timezone="UTC"))
    rows = {(r["subject_id"], r["attribute"]): r["value"] for r in facts.rows if r["value"]}
    return rows, " ".join(facts.notes)


def test_the_visible_sheet_is_read_and_the_others_are_named(save):
    old, new, more = ({"rows": [["id", "as_of", "cpc"], ["a", "2026-01-01", n]]} for n in (4, 2, 3))
    path = save(Old=old | {"is_hidden": True}, Now=new, Site2=more, Empty={"rows": []})
    rows, notes = read(path)
    assert rows["a", "cpc"] == "2"
    assert '"Now" was read, and not "Old" (hidden), "Site2".' in notes
    labels = read_labels(path, UTC)
    assert (labels.frame["cpc"].to_list(), labels.notes) == ([2], (notes,))
    with pytest.raises(WarehouseError, match=r'visible.*"Old" \(hidden\)'):
        read(save(Cover={"rows": [["A study"]]}, Old=old | {"is_hidden": True}))


def test_merged_cells_are_filled_and_a_heading_is_no_person(save):
    table = [["group", "id", "age"], ["control", "a", 30], [None, "b", 40], ["Second ward"]]
    table += [["patient", "c", 50]]
    tab = {"rows": table, "merged": [(1, 2, 0, 0), (3, 3, 0, 2)], "hidden_rows": [4]}
    rows, notes = read(save(Ward=tab))
    groups = {who: value for (who, name), value in rows.items() if name == "group"}
    assert groups == {"a": "control", "b": "control", "c": "patient"}
    assert re.search("left out: 4.*hidden, and were read too: 5", notes)


@pytest.mark.parametrize(
    ("upper", "lower", "tall"),
    [("ID", None, [(1, 2, 0, 0)]), ("ID", None, []), (None, "ID", [])],
)
def test_a_merged_heading_names_the_columns_under_it(save, upper, lower, tall):
    table = [
        ["Patient"],
        [upper, "Demographics", None, "CPC", None],
        [lower, "Age", "Sex", "3 months", "6 months"],
        ["a", 61, "F", 3, 2],
    ]
    merged = [(0, 0, 0, 4), (1, 1, 1, 2), (1, 1, 3, 4), *tall]
    rows, notes = read(save(Ward={"rows": table, "merged": merged}))
    values = {name: value for (_, name), value in rows.items()}
    assert values == {"age": "61", "sex": "F", "cpc_3_months": "3", "cpc_6_months": "2"}
    assert "one header: 2, 3" in notes


def test_a_scale_takes_its_heading_only_if_that_says_when(save):
    table = [[None, "Baseline", None, "Outcomes", None], ["id", "mRS", "GCS", "CPC", "Status"]]
    tab = {"rows": [*table, ["a", 0, 7, 2, "home"]], "merged": [(0, 0, 1, 2), (0, 0, 3, 4)]}
    names = [name for _, name in read(save(Ward=tab))[0]]
    assert names == ["baseline_mrs", "baseline_gcs", "cpc", "outcomes_status"]


@pytest.mark.parametrize("heading", ["Patient", "Ward list"])
def test_a_lone_heading_over_the_first_columns_names_none(save, heading):
    table = [[heading], ["ID", "Site", "Age", "CPC"], ["a", "north", 61, 2]]
    rows, _ = read(save(Ward={"rows": table, "merged": [(0, 0, 0, 1)]}))
    assert list(rows) == [("a", "site"), ("a", "age"), ("a", "cpc")]


def test_values_under_no_header_of_their_own_are_reported(save):
    table = [["id", "CPC", None], ["a", 3, 2]]
    rows, notes = read(save(Ward={"rows": table, "merged": [(0, 0, 1, 2)]}))
    assert rows == {("a", "cpc"): "3"}
    assert "column 3 has values but no header" in notes


def test_a_formula_that_was_never_computed_is_reported(save):
    rows, notes = read(save(Ward={"rows": [["id", "sex", "age"], ["a", "F", "=2024-1960"]]}))
    assert rows == {("a", "sex"): "F"}
    assert re.search("line 2: age .* no stored result", notes)


@pytest.mark.parametrize(("result", "age"), [(b"0", None), (b"64", "64")])
def test_a_zero_that_stands_in_for_a_formulas_result_is_no_value(tmp_path, result, age):
    xlsx(tmp_path / "a.xlsx", {"Ward": {"rows": [["id", "age"], ["a", "=2024-1960"]]}})
    with ZipFile(tmp_path / "a.xlsx") as old, ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>%b</v>" % result, old.read(name)))
    assert read(tmp_path / "b.xlsx")[0].get(("a", "age")) == age


def test_dates_clocks_zeros_and_decimals_are_as_shown(save):
    table = [
        ["id", "Date of arrest", "Time of arrest", "pH"],
        [(7, "000"), (date(2024, 3, 20), "DD/MM/YYYY"), (time(14, 30), "hh:mm"), 7.312],
        [(8, "000"), 45372, (time(0, 0), "hh:mm"), "7,4"],
    ]
    assert read(save(Ward={"rows": table}))[0] == {
        ("007", "injury_at"): "2024-03-20T14:30:00+00:00",
        ("008", "injury_at"): "2024-03-21T00:00:00+00:00",
        ("007", "ph"): "7.312",
        ("008", "ph"): "7.4",
    }


def test_a_file_is_read_by_what_it_holds(tmp_path):
    (tmp_path / "a.xls").write_text("id\tcpc\na\t1\n")
    assert read(tmp_path / "a.xls")[0] == {("a", "cpc"): "1"}
    for name, way_out in (("a.xlsx", "Save it as CSV"), ("a.dta", "Export it as CSV")):
        (tmp_path / name).write_bytes(b"PK\x03\x04 cut short")
        with pytest.raises(WarehouseError, match=way_out):
            read(tmp_path / name)
