"""A death is carried to later visits, and only where the order of visits is known."""

import duckdb
import polars as pl
import pytest

from warehouse.training.outcomes import outcome_of


def outcome(rows, asked):
    """Each row is a person, an outcome or outcome@session, and a value."""
    cells = [(who, *column.partition("@")[::2], str(value)) for who, column, value in rows]
    frame = pl.DataFrame(cells, ["subject_id", "outcome", "session_id", "value"], orient="row")
    with duckdb.connect() as connection:
        connection.register("outcomes", frame.with_columns(pl.col("session_id").replace("", None)))
        return outcome_of(connection, *asked.partition("@")[::2])


@pytest.mark.parametrize(
    ("earlier", "later", "death"),
    [
        ("cpc@month_3_arm_1", "cpc@month_12_arm_1", 5),
        ("cpc@90 days", "cpc@6 Months (Arm 1: A)", 5),
        ("cpc@discharge", "cpc_6m", 5),
        ("cpc_icu_discharge", "cpc_at_discharge", 5),
        ("gose_6m", "gos_e_1_year", 1),
        ("gos3mo", "gos6mo", 1),
        ("mrs_week_2", "modified_rankin_scale_d90", 6),
        ("cpc@2026-03-25", "cpc@2026-06-25", 5),
    ],
)
def test_a_death_is_carried_forward_and_never_back(earlier, later, death):
    rows = [("a", earlier, death), ("b", earlier, 3), ("c", later, death), ("d", later, 2)]
    after = outcome(rows, later)
    assert (dict(after.values.rows()), after.carried) == ({"a": death, "c": death, "d": 2}, ("a",))
    assert outcome(rows, earlier).carried == ()


@pytest.mark.parametrize(
    ("first", "second", "value"),
    [
        ("cpc@a_visit", "cpc@b_visit", 5),
        ("cpc@discharge", "cpc@day_7", 5),
        ("cpc", "cpc_6m", 5),
        ("cpc_3m", "cpc_good_6m", 5),
        ("gose_good_3m", "gose_6m", 1),
        ("mrs_3m", "mrs_6m", 5),
        ("gose_12m", "gose_1y", 1),
    ],
)
def test_nothing_is_carried_on_a_guess(first, second, value):
    assert outcome([("a", first, value), ("b", second, 1)], second).values.rows() == [("b", 1)]


def test_a_column_of_yes_and_no_holds_no_death():
    rows = [("a", "gose_3m", 1), ("b", "gose_3m", 0), ("b", "gose_6m", 4)]
    assert outcome(rows, "gose_6m").carried == ()


def test_a_recorded_score_stands_and_an_unknown_one_does_not():
    rows = [(who, "cpc_3m", 5) for who in "abc"]
    found = outcome([*rows, ("a", "cpc_6m", 2), ("b", "cpc_6m", 99), ("c", "cpc_6m", 5)], "cpc_6m")
    assert dict(found.values.rows()) == {"a": 2, "b": 5, "c": 5}
    assert (found.carried, found.revived, found.unknown) == (("b",), ("a",), {})


def test_a_death_that_a_later_visit_contradicts_is_not_carried():
    found = outcome([("a", "cpc_1m", 5), ("a", "cpc_3m", 2), ("b", "cpc_6m", 1)], "cpc_6m")
    assert (found.carried, found.revived) == ((), ("a",))


def test_dated_outcomes_are_chosen_by_their_event_or_as_the_last():
    rows = [
        ("a", "cpc@month_3_arm_1_2026-06-01", 5),
        ("b", "cpc@month_3_arm_1_2026-02-01", 3),
        ("b", "cpc@month_6_arm_1_2026-05-01", 2),
    ]
    for asked in ("cpc@month_6", "cpc@last"):
        assert dict(outcome(rows, asked).values.rows()) == {"a": 5, "b": 2}
