"""Each score's age range, and the score adjusted for age."""

import numpy as np
import pytest
from scipy import stats

from tests.sql.test_page_queries import rows

MEAN = "where measure = 'mean_amplitude_uv'"


def add_people(scratch, **people):
    """Each is an age and a value. Those whose name starts with c are controls."""
    for subject, (age, value) in people.items():
        scratch.recording(subject, mean_amplitude_uv=value)
        scratch.fact(subject, "group", "control" if subject[0] == "c" else "patient")
        if age is not None:
            scratch.fact(subject, "age", str(age))


def test_every_score_has_its_norms_ages_and_says_who_is_far_from_them(scratch):
    controls = {"c1": (22, 9), "c2": (24, 11), "c3": (27, 8), "c4": (66, 5), "c5": (None, 7)}
    add_people(scratch, **controls, young=(30.5, 4), gap=(65, 4), old=(80, 4), unknown=(None, 4))
    columns = "subject_id, norm_age_min, norm_age_max, is_outside_norm_ages, age_caveat"
    local = scratch.sql(f"select {columns}, age_adjusted_t from local_normative_scores {MEAN}")
    core = scratch.sql(f"select {columns} from normative_scores {MEAN}")
    assert local["age_adjusted_t"].is_null().all()
    local, core = ({row[0]: row[1:5] for row in own.rows()} for own in (local, core))
    assert local["young"] == (22, 66, False, None)
    assert local["unknown"] == (22, 66, None, None)
    assert local["old"] == (22, 66, True, "aged 80, outside the norm's 22 to 66")
    assert local["gap"][2] is False
    assert "1 of the 5 controls" in local["gap"][3]
    assert (local["c1"][:3], local["c4"][:3]) == ((24, 66, True), (22, 27, True))
    assert [core[name][:3] for name in ("young", "gap", "unknown")] == [
        (18, 30, False),
        (18, 30, True),
        (18, 30, None),
    ]
    notes = {
        row["panel"]: row["note"] for row in rows(scratch, "recording/normative_position", "gap/01")
    }
    assert local["gap"][3] in notes["P3 against 5 local controls"]
    assert core["gap"][3] in notes["P3 against ERP CORE, indicative"]
    assert local["gap"][3] in rows(scratch, "person/amplitudes", "gap")[0]["note"]


def test_the_score_adjusted_for_age_is_that_of_a_regression_with_a_term_for_the_person(scratch):
    rng = np.random.default_rng(0)
    ages = [25, 25, *rng.integers(20, 75, 10)]
    controls = {f"c{n}": (age, 14 - 0.12 * age + rng.normal()) for n, age in enumerate(ages)}
    people = controls | {"typical": (70, 5.6), "small": (30, 5.6), "beyond": (95, 9)}
    add_people(scratch, **people, c_ageless=(None, 40), ageless=(None, 5))
    scores = scratch.sql(f"from local_normative_scores {MEAN}").rows_by_key(
        "subject_id", named=True, unique=True
    )
    for subject, person in people.items():
        # The test equals that of a coefficient which only this person has.
        x, y = np.array([*(v for k, v in controls.items() if k != subject), person]).T
        design = np.c_[np.ones(len(x)), x, np.arange(len(x)) == len(x) - 1]
        (_, _, excess), (squares,), *_ = np.linalg.lstsq(design, y)
        df = len(x) - 3
        t = excess / np.sqrt(squares / df * np.linalg.inv(design.T @ design)[2, 2])
        names = ("expected_value", "adjusted_t", "adjusted_percentile", "adjusted_p_value")
        assert [scores[subject][f"age_{name}"] for name in names] == pytest.approx(
            [person[1] - excess, t, 100 * stats.t.cdf(t, df), 2 * stats.t.sf(abs(t), df)]
        )
    assert scores["ageless"]["age_null_reason"] == "the age is unknown"
    (shown,) = rows(scratch, "recording/age_adjusted", "beyond/01")
    assert shown["Percentile"] == f"{scores['beyond']['age_adjusted_percentile']:.1f}"
    assert "outside" in shown["Caveat"]


@pytest.mark.parametrize(
    ("controls", "reason"),
    [
        ([(20 + n, n % 3) for n in range(9)], "fewer than 10 controls have a known age"),
        ([(None, n % 3) for n in range(10)], "fewer than 10 controls have a known age"),
        ([(20, n % 3) for n in range(10)], "the controls are all of one age"),
        ([(20 + n, n / 3) for n in range(10)], "the controls do not vary about their line"),
    ],
)
def test_controls_who_give_no_line_give_no_adjusted_score(scratch, controls, reason):
    add_people(scratch, **{f"c{n}": own for n, own in enumerate(controls)}, patient=(50, 1))
    scores = scratch.sql(f"from local_normative_scores {MEAN} order by subject_id")
    assert scores["age_adjusted_p_value"].is_null().all()
    assert scores["age_null_reason"][-1] == reason
