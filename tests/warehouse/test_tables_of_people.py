from datetime import UTC, date, datetime

import openpyxl
import polars as pl
import pytest

from tests.helpers import sql
from warehouse import export
from warehouse.errors import WarehouseError
from warehouse.layout import locate
from warehouse.moments import parse_moment, time_zone, to_instant
from warehouse.people import imports
from warehouse.people.tables import read_facts
from warehouse.publish import publish
from warehouse.training.labels import read_labels


@pytest.mark.parametrize(
    "content",
    [
        b"subject_id,as_of,score\n007,2026-03-25,1.5\n",
        b"\xef\xbb\xbfSubject ID;As of;score\r\nsub-007 ;25.03.2026;1,5\r\n;;\r\n",
        "Labels, March\n\nsubject_id\tas_of\tscore\n007\t3/25/2026 0:00\t1.5\n".encode("utf-16"),
        b'sep=,\n"patient_id", "as_of", "score"\n"007", "25 Mar 2026", "1.5"',
    ],
)
def test_labels_read_as_people_save_them(tmp_path, content):
    (tmp_path / "labels.csv").write_bytes(content)
    assert read_labels(tmp_path / "labels.csv", UTC).frame.rows() == [
        ("007", datetime(2026, 3, 25, tzinfo=UTC), 1.5)
    ]


@pytest.mark.parametrize(
    ("text", "hour"),
    [
        ("2026-07-01", 7),
        ("2026-07-01 09:00", 16),
        ("2026-07-01T09:00:00Z", 9),
        ("2026-07-01 9:00+02:00", 7),
        ("July 1, 2026 1:00 PM", 20),
    ],
)
def test_one_rule_turns_text_into_instants(text, hour):
    assert to_instant(parse_moment(text, "here"), time_zone("America/Los_Angeles")) == datetime(
        2026, 7, 1, hour, tzinfo=UTC
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("01/02/2026", "ambiguous"),
        ("25/03/26", "ambiguous"),
        ("46106", "not a date"),
        ("2026-02-30", "not a date"),
    ],
)
def test_a_doubtful_date_is_never_guessed(text, message):
    with pytest.raises(WarehouseError, match=f"line 2: .*{message}"):
        parse_moment(text, "line 2")


def test_an_excel_table_survives_a_rebuild_with_outcomes_apart(own_cohort, tmp_path):
    book, layout = openpyxl.Workbook(), locate(own_cohort)
    for row in (
        ["Ward list"],
        ["Patient ID", "Age", "Injury time", "Sedation", "CPC", "Name"],
        ["007", 61, date(2026, 1, 2), "none", 3, "Jane"],
    ):
        book.active.append(row)
    book.save(tmp_path / "people.xlsx")
    facts = read_facts(tmp_path / "people.xlsx")
    imports.record(layout, {"people.xlsx": facts.rows}, is_automatic=False)
    imports.mark_controls(layout, "patient")
    publish(layout, rebuild=True)

    assert list(facts.left_out) == ["Name"]
    row = sql(
        own_cohort,
        "select age, subject_group, is_control, injury_at from subjects where subject_id = '007'",
    ).row(0)
    assert row == (61, "patient", True, datetime(2026, 1, 2, tzinfo=UTC))
    assert sql(own_cohort, "select outcome, numeric_value from outcomes").rows() == [("cpc", 3)]
    assert set(sql(own_cohort, "from subject_attributes")["attribute"]) == {
        "age",
        "group",
        "injury_at",
        "sedation",
    }


def test_ids_in_an_unknown_code_page_are_refused(tmp_path):
    (tmp_path / "people.csv").write_bytes("subject_id,age\nZoë,3".encode("cp1252"))
    assert read_facts(tmp_path / "people.csv").rows[0]["subject_id"] == "Zoë"
    (tmp_path / "people.csv").write_bytes("subject_id,age\nЯкий,3".encode("cp1251"))
    with pytest.raises(WarehouseError, match=r"line 2: .*UTF-8"):
        read_facts(tmp_path / "people.csv")


def test_two_rows_that_disagree_are_refused(tmp_path):
    (tmp_path / "people.csv").write_text("subject_id,cpc\na,1\na,2\n")
    with pytest.raises(WarehouseError, match="line 3: a already has another cpc"):
        read_facts(tmp_path / "people.csv")


def test_exported_csv_cannot_start_a_formula():
    frame = pl.DataFrame({"=h": ["=1+1", "@x", " +a", "-1.5", None], "n": [-1, 2, 3, 4, 5]})
    assert export.encode(frame, "csv").decode().splitlines() == [
        "'=h,n",
        "'=1+1,-1",
        "'@x,2",
        "' +a,3",
        "-1.5,4",
        ",5",
    ]
