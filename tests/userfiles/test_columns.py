"""Each case is read twice, as a table of people and as labels, which must agree."""

import csv
import re
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from warehouse.errors import WarehouseError
from warehouse.people.tables import Asked, read_facts
from warehouse.training.labels import read_labels


def write(tmp_path, columns, delimiter=","):
    n_rows = len(next(iter(columns.values())))
    usual = {"id": [f"p{n}" for n in range(n_rows)], "as_of": ["2026-01-01"] * n_rows}
    columns = usual | columns
    with (path := tmp_path / "a.csv").open("w", encoding="utf-8", newline="") as file:
        rows = [list(columns), *zip(*columns.values(), strict=True)]
        csv.writer(file, delimiter=delimiter).writerows(rows)
    return path


@pytest.mark.parametrize(
    ("delimiter", "header", "cells", "beside", "numbers", "note"),
    [
        (";", "dose", "1.200|15.000", "", [None, None], "may be 1.2 or 1200"),
        (";", "dose", "1.200|15.000", "81,5", [1200, 15000], '"1.200" is 1200'),
        (";", "dose", "1.200|1.080,25|3,5", "", [1200, 1080.25, 3.5], None),
        (";", "dose", "1,200|15,000", "", [1.2, 15], '"1,200" is 1.2'),
        (";", "ph", "7.312|7.4", "", [7.312, 7.4], None),
        (";", "ph", "7,312|7,401", "81,5", [7.312, 7.401], None),
        (";", "excess", "−2,5|3|–1", "", [-2.5, 3, -1], None),
        (",", "ph", "7.312|7.401", "81,5", [7.312, 7.401], None),
        (",", "ph", "7.312|7,35", "", [7.312, 7.35], '"7.312" is 7.312'),
        (",", "dose", "1,200|1,080.25", "", [1200, 1080.25], None),
        (",", "dose", "1,200|900", "", [None, 900], "may be 1200 or 1.2"),
        (",", "dose", "1,200|1.200", "", [None, None], "may be"),
        ("\t", "dose", "1\u202f200,5|1'300|\uff18\uff15", "", [1200.5, 1300, 85], None),
        (",", "mass", "81.5 kg|70kg|?", "", [81.5, 70, None], "read in kg"),
        (",", "nse", "12|.|.a|NA", "", [12, None, None, None], None),
        (",", "nse", "12|-999|NASK|NI|?", "", [12, None, None, None, None], '"-999".*"NASK"'),
        (",", "nse", "12|Unknown (UNK)|999", "", [12, None, 999], '"999", which may mark'),
        (",", "nse", "80|99|999.5", "", [80, 99, 999.5], None),
        (",", "survived", "0|1|99", "", [0, 1, None], '"99"'),
        (";", "cpc", "1,00|99,00", "", [1, None], "outside its scale of 1 to 5"),
        (",", "CPC at 6 months", "1|2|5|7", "", [1, 2, 5, None], '"7"'),
        (",", "GCS admission", "3|15|0|-999", "", [3, 15, None, None], "3 to 15"),
        (",", "GCS motor", "1|6|9", "", [1, 6, None], "1 to 6"),
        (",", "GOS-E", "8|1 - Dead|GOSE 3", "", [8, 1, 3], None),
        (",", "gos", "3|6|7|8", "", [3, 6, 7, 8], "outside its scale.*kept"),
        (",", "cpc", "0|1|1|1|9", "", [0, 1, 1, 1, None], "kept.*unknown"),
        (",", "cpc_good", "0|1", "", [0, 1], None),
        (",", "days_to_cpc", "90|99|180", "", [90, 99, 180], None),
    ],
)
def test_a_column_of_numbers_has_one_reading(
    tmp_path, delimiter, header, cells, beside, numbers, note
):
    cells = cells.split("|")
    path = write(tmp_path, {header: cells, "weight": [beside] * len(cells)}, delimiter)
    facts, labels = read_facts(path, Asked(skip=["as_of", "weight"])), read_labels(path, UTC)
    stored = [r["value"] and not r["is_unknown"] and float(r["value"]) for r in facts.rows]
    assert [None if each is False else each for each in stored] == numbers
    assert labels.frame[header].to_list() == numbers
    assert facts.notes == list(labels.notes)
    assert re.search(note, " ".join(facts.notes)) if note else facts.notes == []


def test_words_and_codes_stay_as_they_were_typed(tmp_path):
    columns = {"site": ["NI", "1,2", "GB", "GB"], "bed": ["007", "8", "9", "10"]}
    labels = read_labels(write(tmp_path, columns), UTC)
    assert (labels.frame.select(*columns).to_dict(as_series=False), labels.notes) == (columns, ())


def test_a_unit_that_only_some_numbers_carry_is_not_dropped(tmp_path):
    labels = read_labels(write(tmp_path, {"rosc": ["20", "1 h", "<5"]}), UTC)
    assert labels.frame["rosc"].to_list() == ["20", "1 h", "<5"]
    assert ["no plain number" in note for note in labels.notes] == [True, True]


def test_a_row_of_totals_is_no_label(tmp_path):
    labels = read_labels(write(tmp_path, {"id": ["a", "Total"], "as_of": ["2026-01-01", ""]}), UTC)
    assert (labels.frame["subject_id"].to_list(), len(labels.notes)) == (["a"], 1)


@pytest.mark.parametrize(
    ("cell", "order", "moment", "note"),
    [
        ("23455", None, "2024-03-20", 'Stata and SAS would, so "23455" is 2024-03-20'),
        ("45371,5", None, "2024-03-20 12:00", "Excel would"),
        ("20mar2024", None, "2024-03-20", None),
        ("20mar2024 14:30:00", None, "2024-03-20 14:30", None),
        ("20MAR2024:14:30:00", None, "2024-03-20 14:30", None),
        ("20MAR24:14:30:00", None, "2024-03-20 14:30", None),
        ("20-Mar-24", None, "2024-03-20", None),
        ("3/4/24 14:30", "mdy", "2024-03-04 14:30", None),
        ("2024-10-27 02:30", None, "2024-10-27 02:30", "clocks changed"),
    ],
)
def test_a_column_of_dates_has_one_reading(tmp_path, cell, order, moment, note):
    path, zone = write(tmp_path, {"as_of": [cell], "injury_at": [cell]}), ZoneInfo("Europe/Paris")
    facts = read_facts(path, Asked(skip=["as_of"], timezone=zone.key, date_order=order))
    labels = read_labels(path, zone, order)
    instant = datetime.fromisoformat(moment).replace(tzinfo=zone).astimezone(UTC)
    assert datetime.fromisoformat(facts.rows[0]["value"]) == labels.frame["as_of"][0] == instant
    for notes in (labels.notes, [each for each in facts.notes if "midnight" not in each]):
        assert re.search(note, " ".join(notes)) if note else not notes


@pytest.mark.parametrize("cell", ["1899-12-31 14:30", "01jan1960", "14:30", "2026564200", "UNK"])
def test_what_is_no_date_is_reported(tmp_path, cell):
    path = write(tmp_path, {"as_of": [cell, "."], "injury_at": [cell, "."]})
    facts = read_facts(path, Asked(skip=["as_of"]))
    assert [row["value"] for row in facts.rows] == [None, None]
    assert [cell in note for note in facts.notes] == [True]
    with pytest.raises(WarehouseError, match=f'line 2: as_of holds "{cell}"'):
        read_labels(path, UTC)


@pytest.mark.parametrize(
    ("cells", "ids"), [(["1,00", "12,00"], ["1", "12"]), (["1.0", "1.1"], ["1.0", "1.1"])]
)
def test_ids_lose_only_the_decimals_that_a_program_added(tmp_path, cells, ids):
    path = write(tmp_path, {"id": cells}, ";")
    assert [row["subject_id"] for row in read_facts(path).rows] == ids
    assert read_labels(path, UTC).frame["subject_id"].to_list() == ids


def test_an_id_that_a_spreadsheet_rounded_is_refused(tmp_path):
    with pytest.raises(WarehouseError, match=r"line 2: .*lost this id"):
        read_facts(write(tmp_path, {"id": ["1.23457E+11"]}))
