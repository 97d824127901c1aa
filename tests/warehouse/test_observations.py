"""Charts become observations, and never a person's attributes."""

from datetime import UTC, date, datetime

import openpyxl
import pytest

from tests.helpers import sql
from warehouse.layout import create
from warehouse.operating import erasure
from warehouse.people import imports
from warehouse.people.asked import Asked
from warehouse.people.tables import read_facts
from warehouse.publishing.publish import publish
from warehouse.training import recipe


def read(tmp_path, text, **asked):
    (tmp_path / "chart.csv").write_text(text)
    return read_facts(tmp_path / "chart.csv", Asked(**asked))


def observed(facts):
    return {
        (row["subject_id"], f"{row['observed_at']:%d %H:%M}", row["attribute"]): row["value"]
        for row in facts.rows
        if row.get("observed_at") and row["value"] and not row["is_outcome"]
    }


def described(facts, *, is_outcome=False):
    return {
        (row["subject_id"], row["session_id"], row["attribute"]): row["value"]
        for row in facts.rows
        if row["value"]
        and row["is_outcome"] == is_outcome
        and (is_outcome or not row.get("observed_at"))
    }


@pytest.mark.parametrize(
    "text",
    [
        "id,observed_at,propofol\na,2026-03-25 09:00,2.5\na,2026-03-25 13:00,0\n",
        "id;Date;Time;Propofol\na;25.03.2026;9:00;2,5\na;25.03.2026;1300;0\n",
        "id,Zeitpunkt,propofol\na,2026-03-25T08:00Z,2.5\na,2026-03-25T12:00Z,0\n",
        "id,name,charttime,value,unit,flag\na,Propofol,25mar2026 09:00,2.5,mg/h,H\n"
        "a,propofol,25mar2026 13:00,0,,L\n",
        "id,Name,start,stop,drug,dose\na,Jo Doe,2026-03-25 09:00,2026-03-25 13:00,propofol,2.5\n"
        "a,Jo Doe,2026-03-25 13:00,,propofol,0\n",
        "record_id,redcap_repeat_instrument,redcap_repeat_instance,sed_dt,sed_drug,sed_dose\n"
        "a,,,,,\na,sedation,1,2026-03-25 09:00,propofol,2.5\n"
        "a,sedation,2,2026-03-25 13:00,propofol,0\n",
        "Record ID,Repeat Instrument,Repeat Instance,Given,Propofol,Comments,Complete?\n"
        "a,Sedation,1,2026-03-25 09:00,2.5,son came,Complete\n"
        "a,Sedation,2,2026-03-25 13:00,0,,Complete\n",
    ],
)
def test_charts_of_any_layout_give_the_same_observations(tmp_path, text):
    facts = read(tmp_path, text, timezone="Europe/Paris")
    assert observed(facts) == {
        ("a", "25 08:00", "propofol"): "2.5",
        ("a", "25 12:00", "propofol"): "0",
    }
    assert described(facts) == {}


def test_a_date_counts_from_its_end_and_a_row_with_none_is_left_out(tmp_path):
    text = "id,observed_at,nse\na,2026-03-25,30\na,2026-03-26 24:00,40\na,,50\na,soon,60\n"
    facts = read(tmp_path, text, timezone="America/New_York")
    assert observed(facts) == {("a", "26 03:59", "nse"): "30", ("a", "27 03:59", "nse"): "40"}
    assert described(facts) == {}
    assert "line 4: no time can be read here, and in 2 row(s)" in facts.notes[-1]


def test_a_workbooks_midnight_is_not_the_end_of_its_day(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["id", "observed_at", "temp"])
    for row, when in enumerate([datetime(2026, 3, 2), datetime(2026, 3, 2, 1), date(2026, 3, 3)]):
        book.active.append(["a", when, 33 + row])
    book.save(tmp_path / "chart.xlsx")
    times = [when for _, when, _ in observed(read_facts(tmp_path / "chart.xlsx"))]
    assert times == ["02 00:00", "02 01:00", "03 23:59"]


@pytest.mark.parametrize("header", ["date", "sample_time", "timestamp"])
def test_a_list_of_people_with_a_date_stays_one(tmp_path, header):
    facts = read(tmp_path, f"id,{header},age,nse\na,2026-03-25,61,30\nb,2026-03-26,50,9\n")
    assert (observed(facts), described(facts)["a", None, "nse"]) == ({}, "30")


def test_a_charts_first_row_alone_is_an_observation(tmp_path):
    facts = read(tmp_path, "id,Date,Time,temp\na,2026-03-25,09:00,33\n")
    assert observed(facts) == {("a", "25 09:00", "temp"): "33"}


def test_each_repeating_form_has_its_own_date(tmp_path):
    facts = read(
        tmp_path,
        "record_id,redcap_repeat_instrument,redcap_repeat_instance,redcap_data_access_group,age,"
        "exam_date,exam_time,motor,fu_date,cpc,wlst_date,reason,scan\n"
        "a,,,north,61,,,,,,,,\n"
        "a,exam,1,north,,2026-03-25,09:00,Withdraws to pain,,,,,\n"
        "a,exam,2,north,,,,Obeys,,,,,\n"
        "a,visit,1,north,,,,,2026-06-25,3,,,\na,visit,2,north,,,,,2026-09-25,2,,,\n"
        "a,decision,1,north,,,,,,,2026-10-01,1,\na,imaging,1,north,,,,,,,,,ct\n",
    )
    assert observed(facts) == {("a", "25 09:00", "motor"): "Withdraws to pain"}
    assert described(facts) == {
        ("a", None, "site"): "north",
        ("a", "1", "site"): "north",
        ("a", None, "age"): "61",
        ("a", "1", "scan"): "ct",
    }
    assert described(facts, is_outcome=True) == {
        ("a", "2026-06-25", "cpc"): "3",
        ("a", "2026-09-25", "cpc"): "2",
        ("a", "2026-10-01", "wlst_date"): "2026-10-01",
        ("a", "2026-10-01", "reason"): "1",
    }


def test_outcomes_and_identities_in_a_long_sheet_are_no_observations(tmp_path):
    rows = ["Temp,33", "CPC,5", "WLST,1", "Code status,2", "Event,care withdrawn", "Awake,0"]
    text = "id,observed_at,name,value\n" + "".join(
        f"a,2026-03-25 09:00,{row}\n" for row in [*rows, "Phone,555"]
    )
    facts = read(tmp_path, text, outcomes=["awake"])
    assert observed(facts) == {("a", "25 09:00", "temp"): "33"}
    assert len(described(facts, is_outcome=True)) == 5
    assert list(facts.left_out) == ["phone"]


def test_free_text_is_left_out_of_a_chart_and_a_drugs_name_is_not(tmp_path):
    text = "id,observed_at,who,story,sedative\n" + "".join(
        f"{who},2026-03-25 0{n}:00,Mr {who},seen {n} by {who},{drug}\n"
        for who, drug in (("a", "propofol"), ("b", "midazolam"))
        for n in range(3)
    )
    assert list(read(tmp_path, text).left_out) == ["who", "story"]


def test_values_in_different_units_do_not_share_a_name(tmp_path):
    text = "id,date,drug,dose,unit\na,2026-03-25,propofol,2,mg/h\nb,2026-03-25,propofol,9,µg/min\n"
    names = {name for _, _, name in observed(read(tmp_path, text))}
    assert names == {"propofol_mg_h", "propofol_ug_min"}


@pytest.mark.parametrize(
    ("header", "attribute"),
    [
        ("Hospital name", "site"),
        ("Study centre", "site"),
        ("Data Access Group", "site"),
        ("Hospital (days)", "hospital_days"),
        ("Lesion site", "lesion_site"),
    ],
)
def test_a_site_is_known_by_its_header(tmp_path, header, attribute):
    facts = read(tmp_path, f"id,{header}\na,North\nb,North\n")
    assert described(facts)["a", None, attribute] == "North"


@pytest.mark.slow
def test_later_imports_add_and_correct_and_erasure_covers_them(tmp_path):
    layout = create(tmp_path / "warehouse")

    def load(source, text):
        imports.record(layout, {source: read(tmp_path, text).rows}, is_automatic=False)

    def chart():
        publish(layout)
        query = "select name, hours_since_injury, numeric_value from observations order by all"
        return sql(layout.root, query).rows()

    load("people", "id,hospital,injury_time\na,north,2026-03-25 00:00\n")
    load("chart", "id,temp\na,30\n")
    header = "id,observed_at,temp,rass\n"
    load("chart", f"{header}a,2026-03-25 01:00,33,-5\na,2026-03-25 02:00,43,-4\n")
    before = recipe.known_at(layout, datetime.now(UTC))
    assert chart() == [("rass", 1, -5), ("rass", 2, -4), ("temp", 1, 33), ("temp", 2, 43)]
    later = f"{header}a,2026-03-25 02:00,34,\na,2026-03-25 03:00,35,\n"
    load("chart", later)
    load("chart", later)
    assert (before.last_import, len(imports.import_files(layout))) == (3, 4)
    assert chart() == [("rass", 1, -5), ("temp", 1, 33), ("temp", 2, 34), ("temp", 3, 35)]
    assert set(sql(layout.root, "from subject_facts")["attribute"]) == {"site", "injury_at"}
    assert sql(layout.root, "select site from subjects").item() == "north"
    now = recipe.known_at(layout, datetime.now(UTC))
    with recipe.restored(layout, now, recipe.Recipe.unpacked(None)) as first_release:
        assert first_release.sql("from subject_facts where attribute = 'temp'").fetchall() == []
    erasure.erase_column(layout, "temp")
    assert chart() == [("rass", 1, -5)]
