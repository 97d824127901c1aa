import re
from datetime import UTC, date, datetime

import openpyxl
import polars as pl
import pytest

from tests.helpers import ingest, sql, write_oddball
from userfiles.moments import parse_moment, time_zone, to_instant
from warehouse.connection import reading
from warehouse.errors import WarehouseError
from warehouse.layout import create, locate
from warehouse.operating import erasure
from warehouse.people import imports
from warehouse.people.ids import near_misses
from warehouse.people.tables import Asked, read_facts
from warehouse.publishing.publish import publish
from warehouse.querying import export
from warehouse.training.labels import read_labels
from warehouse.training.study import Study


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


@pytest.mark.slow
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


def read(tmp_path, text, **asked):
    (tmp_path / "people.csv").write_text(text)
    facts = read_facts(tmp_path / "people.csv", Asked(**asked))
    rows = {
        (row["subject_id"], *filter(None, [row["session_id"]]), row["attribute"]): row["value"]
        for row in facts.rows
        if row["value"]
    }
    return rows, facts


def test_what_may_identify_someone_is_stored_only_when_asked_for(tmp_path):
    text = "Patient,ID,Prénom,Geburtsdatum,Next of kin,Postcode,Ref,Who,Ward,Bed\n" + "".join(
        f"N{n},0{n},G{n},1960-01-0{n},K{n},P{n},1234567{n},Ann {n},W{n % 2},{n}\n"
        for n in (1, 2, 3)
    )
    rows, facts = read(tmp_path, text)
    assert {key[1] for key in rows} == {"ward", "bed"}
    assert facts.left_out["Who"] == "its text differs for nearly everyone"
    assert {key[1] for key in read(tmp_path, text, keep=["who"], skip=["Bed"])[0]} == {
        "who",
        "ward",
    }
    assert set(read(tmp_path, text, only=["Postcode"])[0]) == {
        (f"0{n}", "postcode") for n in (1, 2, 3)
    }


def test_a_redcap_export_keeps_each_events_outcome(tmp_path):
    rows, _ = read(
        tmp_path,
        "record_id,redcap_event_name,age,cpc,form_complete\n"
        "02,baseline_arm_1,52,,2\n02,discharge_arm_1,,3,\n02,month_6_arm_1,,1,\n",
    )
    assert rows == {
        ("02", "age"): "52",
        ("02", "discharge_arm_1", "cpc"): "3",
        ("02", "month_6_arm_1", "cpc"): "1",
    }


def test_typed_cells_are_understood_or_reported(tmp_path):
    rows, facts = read(
        tmp_path,
        "Code;Age (years);Date of injury;Time of injury;CPC\n"
        "a;54,5;25/02/2018;14:30;1\nb;61 y;03/04/2018;;CPC 3\nc;>89;soon;;good\n"
        "d;old;;;#REF!\ne;18 months;43191;;2\nTotal;204;;;6\n",
        rename={"code": "subject_id"},
        timezone="UTC",
    )
    assert [rows.get((who, "age")) for who in "abcde"] == ["54.5", "61", "89", None, "1.5"]
    assert [rows[who, "injury_at"][:16] for who in "abe"] == [
        "2018-02-25T14:30",
        "2018-04-03T00:00",
        "2018-04-01T00:00",
    ]
    assert (rows["b", "cpc"], ("Total", "age") in rows) == ("3", False)
    assert [re.search('"(.*?)"|midnight', note)[0].strip('"') for note in facts.notes] == [
        "Total",
        ">89",
        "old",
        "43191",
        "soon",
        "midnight",
        "good",
        "#REF!",
    ]
    assert facts.taken["Date of injury"] == "injury_at"


def test_the_order_of_dates_is_never_guessed(tmp_path):
    text = "id,injury_time\na,03/04/2018\n"
    with pytest.raises(WarehouseError, match=r"line 2: .*--date-order"):
        read(tmp_path, text)
    assert read(tmp_path, text, date_order="mdy")[0]["a", "injury_at"].startswith("2018-03-04")
    with pytest.raises(WarehouseError, match="ambiguous"):
        read(tmp_path, text + "b,13/04/2018\nc,04/13/2018\n")


def test_a_workbook_is_read_as_it_shows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["subject_id", "injury_time"], [2, 43191.5], [3, datetime(2018, 4, 2, 6)]):
        book.active.append(row)
    book.active["A2"].number_format, book.active["A3"].number_format = "00", '"P"000'
    book.save(tmp_path / "people.xlsx")
    assert [
        (row["subject_id"], row["value"][:13]) for row in read_facts(tmp_path / "people.xlsx").rows
    ] == [
        ("02", "2018-04-01T12"),
        ("P003", "2018-04-02T06"),
    ]


def test_an_error_cell_in_labels_is_null_and_reported(tmp_path):
    (tmp_path / "labels.csv").write_text(
        "id,as_of,score\na,13/02/2026,#DIV/0!\nb,01/02/2026,1.25\n"
    )
    labels = read_labels(tmp_path / "labels.csv", UTC)
    assert labels.frame.select("score", pl.col("as_of").dt.month()).rows() == [(None, 2), (1.25, 2)]
    assert "line 2: score" in labels.notes[0]


@pytest.mark.slow
def test_an_erased_column_is_gone_from_every_file_and_stays_gone(tmp_path, layout):
    write_oddball(tmp_path / "bids", "a")
    (tmp_path / "bids/participants.tsv").write_text(
        "participant_id\tage\tAlias\nsub-a\t30\tZebedee\n"
    )
    ingest(tmp_path / "bids", layout.root)
    assert erasure.erase_column(layout, "Alias").n_cells == 1
    ingest(tmp_path / "bids", layout.root)
    assert sql(layout.root, "select attribute from subject_imports").rows() == [("age",)]
    assert b"Zebedee" not in layout.database.read_bytes()


@pytest.mark.parametrize(
    ("header", "cells", "attribute", "value", "note"),
    [
        ("Age (years on day of injury)", "61", "age", "61", None),
        ("Age (at last birthday)", "61", "age", "61", None),
        ("Age (months)", "18", "age", "1.5", "read in months"),
        ("Baseline mRS", "1", "baseline_mrs", "1", None),
        ("Date of injury", "2026-03-01", "injury_at", "2026-03-01T00:00", "no time zone.*midnight"),
        ("Injury time", "2026-03-01T14:30+01:00", "injury_at", "2026-03-01T13:30", None),
        (
            "Date of arrest,Time of arrest",
            "2026-03-01,1430",
            "injury_at",
            "2026-03-01T14:30",
            "UTC",
        ),
        (
            "Date of onset,Date of arrest",
            "2026-02-01,2026-03-01",
            "injury_at",
            "2026-03-01",
            "2 col",
        ),
    ],
)
def test_what_a_header_leaves_open_is_said(tmp_path, header, cells, attribute, value, note):
    (tmp_path / "a.csv").write_text(f"subject_id,{header}\n1,{cells}\n")
    facts = read_facts(tmp_path / "a.csv")
    (row,) = (each for each in facts.rows if each["attribute"] == attribute)
    assert (row["value"][: len(value)], row["is_outcome"]) == (value, False)
    assert re.search(note, " ".join(facts.notes)) if note else facts.notes == []


def test_an_answer_from_a_redcap_follow_up_stays_with_its_event(tmp_path):
    (tmp_path / "a.csv").write_text(
        "record_id,redcap_event_name,site,sedation\n1,baseline,north,\n1,month_6,,yes\n"
    )
    rows = [row for row in read_facts(tmp_path / "a.csv").rows if row["value"]]
    assert {row["attribute"]: row["session_id"] for row in rows} == {
        "site": None,
        "sedation": "month_6",
    }


def test_a_redcap_export_with_labels_is_read_like_a_raw_one(tmp_path):
    rows, facts = read(
        tmp_path,
        "Record ID,Event Name,Repeat Instrument,Repeat Instance,Age,Complete?,CPC,Complete?,CPC,"
        "Complete?\n01,Baseline,,,60,Complete,,,,\n01,3 months,,,,,3 - Severe,Complete,,\n"
        "01,6 months,,,,,,,2,Unverified\n",
    )
    assert rows == {
        ("01", "age"): "60",
        ("01", "3 months", "cpc"): "3",
        ("01", "6 months", "cpc"): "2",
    }
    assert set(facts.left_out.values()) == {"it is REDCap's own bookkeeping"}


def test_a_label_that_redcap_repeats_within_a_row_gives_two_columns(tmp_path):
    rows, _ = read(tmp_path, "Record ID,CPC,Complete?,CPC,Complete?\n1,3,Complete,2,Complete\n")
    assert rows == {("1", "cpc"): "3", ("1", "cpc_2"): "2"}
    with pytest.raises(WarehouseError, match="two columns"):
        read(tmp_path, "id,CPC,CPC\n1,3,2\n")


@pytest.mark.parametrize(
    ("header", "events"),
    [
        ("redcap_event_name", ["day_0_arm_1", "exit_arm_1", "day_0_arm_2", "exit_arm_2"]),
        (
            "Event Name",
            ["Start (Arm 1: A)", "End (Arm 1: A)", "Start (Arm 2: B)", "End (Arm 2: B)"],
        ),
    ],
)
def test_each_arms_first_event_describes_the_person(tmp_path, header, events):
    rows, _ = read(
        tmp_path,
        f"record_id,{header},subject_id,gcs_admission\n"
        "1,{1},late,9\n2,{0},a,5\n2,{1},,\n3,{2},b,7\n3,{3},,UNK\n".format(*events),
    )
    personal = {key: value for key, value in rows.items() if len(key) == 2}
    assert personal == {("a", "gcs_admission"): "5", ("b", "gcs_admission"): "7"}
    assert rows["late", events[1], "gcs_admission"] == "9"


def test_a_later_answer_does_not_take_away_the_one_at_entry(tmp_path):
    rows, _ = read(tmp_path, "record_id,redcap_event_name,gcs\n1,day_0,5\n1,day_7,12\n")
    assert rows == {("1", "gcs"): "5", ("1", "day_0", "gcs"): "5", ("1", "day_7", "gcs"): "12"}


def test_sorting_a_redcap_export_does_not_make_a_follow_up_its_baseline(tmp_path):
    text = "record_id,Event Name,site,sedation\n1,3 months,,yes\n1,Baseline,north,\n"
    assert set(read(tmp_path, text)[0]) == {("1", "site"), ("1", "3 months", "sedation")}


@pytest.mark.slow
def test_a_code_for_unknown_is_no_number_in_sql_or_in_labels(tmp_path):
    _, facts = read(
        tmp_path,
        "record_id,redcap_event_name,injury_time,gcs_admission,cpc\n"
        "a,entry_arm_1,2026-01-01,5,4\na,exit_arm_1,,,1\nb,entry_arm_2,2026-01-01,NASK,4\n"
        "b,exit_arm_2,,,2\nc,entry_arm_2,2026-01-01,-999,4\nc,exit_arm_2,,,99\n",
    )
    layout = create(tmp_path / "warehouse")
    imports.record(layout, {"people.csv": facts.rows}, is_automatic=False)
    publish(layout)
    features = sql(layout.root, "select subject_id, session_id, value from subject_features")
    assert features.rows() == [("a", None, 5)]
    unknown = sql(layout.root, "select value, numeric_value from outcomes where is_unknown")
    assert unknown.rows() == [("99", None)]
    with reading(layout) as connection:
        rows = Study(None, ["cpc@exit"], [72]).rows_in(connection)
    assert rows.labels.frame.select("subject_id", "cpc").rows() == [("a", 1), ("b", 2)]
    assert rows.left_out['whose cpc is no score, such as "99"'] == ["c"]


def test_columns_given_one_name_are_merged_where_they_do_not_clash(tmp_path):
    rows, facts = read(
        tmp_path,
        "id,North,South\na,25/03/2026 10:00,\nb,,03/26/2026 11:00\n"
        "c,27/03/2026,03/27/2026 00:30\nd,28/03/2026,03/29/2026\n",
        rename={"North": "injury_at", "South": "injury_at"},
        timezone="Asia/Tokyo",
    )
    assert {key: value[5:16] for key, value in rows.items()} == {
        ("a", "injury_at"): "03-25T01:00",
        ("b", "injury_at"): "03-26T02:00",
        ("c", "injury_at"): "03-26T15:30",
    }
    assert [note[:45] for note in facts.notes] == ["people.csv, line 5: North and South disagree "]


@pytest.mark.parametrize("clock", ["14:30", "2:30 PM", "14h30", "0.604166667"])
def test_a_clock_joins_a_date_in_any_form(tmp_path, clock):
    rows, _ = read(tmp_path, f"id,arrest_date,arrest_time\na,20mar2024,{clock}\nb,23455,{clock}\n")
    assert list(rows.values()) == ["2024-03-20T14:30:00+00:00"] * 2


@pytest.mark.parametrize(
    ("ids", "recorded", "hint"),
    [
        (["7"], ["007"], "7 may be 007"),
        (["p-1", "sub_02"], ["P01", "02"], "p-1 may be P01, sub_02 may be 02"),
        (["7"], ["P007"], "7 may be P007"),
        (["C7", "70"], ["P7"], ""),
        (["7", "007"], ["007"], "7 may be 007"),
        (["C7", "007"], ["007"], ""),
    ],
)
def test_an_id_that_nearly_matches_is_named(ids, recorded, hint):
    assert near_misses(ids, recorded).partition(".")[0] == hint


@pytest.mark.slow
def test_a_bids_tables_near_misses_are_reported_whenever_the_recording_comes(tmp_path, layout):
    root = tmp_path / "bids"
    write_oddball(root, "a", "01")
    (root / "participants.tsv").write_text("participant_id\tage\nsub-a\t30\nsub-7\t40\n")
    assert not any("may be" in note for note in ingest(root, layout.root).notes)
    write_oddball(root, "007")
    (root / "sub-a/sub-a_sessions.tsv").write_text("session_id\tgcs\nses-1\t7\n")
    notes = " ".join(ingest(root, layout.root).notes)
    assert re.search("participants.tsv.*7 may be 007.*sessions.tsv.*1 may be 01", notes)
