"""Differences between hospitals."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

from tests.sql.test_ages import MEAN, add_people


def between_sites(scratch, cells):
    frame = pl.DataFrame(cells, ["feature", "site", "subject_id", "value"], orient="row")
    scratch.connection.register("given", frame.to_arrow())
    return scratch.connection.sql("from between_sites('given') order by feature").pl()


def test_the_f_distribution_agrees_with_scipy(scratch):
    found = scratch.connection.sql(
        "select f, df1, df2, f_tail(f, df1, df2) as p from unnest([0, 0.3, 1, 4, 12]) as a(f),"
        " unnest([1, 2, 5, 40]) as b(df1), unnest([3, 9, 200, 20000]) as c(df2)"
    ).pl()
    expected = stats.f.sf(found["f"].cast(float), found["df1"], found["df2"])
    np.testing.assert_allclose(found["p"], expected, rtol=2e-3, atol=1e-9)


def test_sites_that_are_alike_get_a_share_near_zero_however_many_sessions_people_have(scratch):
    rng = np.random.default_rng(0)
    cells = [
        (f"f{feature}", f"site{person % 3}", str(person), own + rng.normal(0, 0.1))
        for feature in range(100)
        for person, own in enumerate(rng.normal(size=45))
        for _ in range(20 if person < 2 else 1)
    ]
    found = between_sites(scratch, cells)
    assert (found["n_subjects"] == 45).all()
    assert found["variance_share"].mean() < 0.04
    assert stats.kstest(found["p_value"], "uniform").pvalue > 0.01


def test_a_share_that_cannot_be_estimated_is_null_with_a_reason(scratch):
    values = {
        "a_one_site": [("x", n) for n in range(6)],
        "b_few": [("x", 1), ("x", 2), ("y", 3), ("y", np.inf), ("y", np.nan), (None, 4)],
        "c_constant": [(site, 0.1) for site in "xxxyyyy"],
        "d_only_sites_differ": [(site, site == "x") for site in "xxxyyyy"],
    }
    found = between_sites(
        scratch,
        [(k, s, str(n), float(v)) for k, own in values.items() for n, (s, v) in enumerate(own)],
    )
    assert found["variance_share"].to_list() == [None, None, None, 1]
    assert found["null_reason"].n_unique() == 4
    assert found["p_value"].to_list() == [None, None, None, pytest.approx(0)]


def test_250_and_256_hz_share_their_norms_but_no_cohort(scratch):
    add_people(scratch, c1=(20, 1), c2=(20, 2), c3=(20, 6), near=(20, 0), far=(20, 0))
    scratch.recording("c1", session="02", mean_amplitude_uv=50)
    scratch.connection.execute(
        "update recordings set rate_hz = case when subject_id = 'far' then 200"
        " when subject_id in ('near', 'c3') or session_id = '02' then 250 else 256 end"
    )
    scores = scratch.sql(f"select subject_id, norm_n, norm_mean from local_normative_scores {MEAN}")
    assert scores.rows() == [("near", 3, 3)]
    cohorts = scratch.sql("from cohort_recordings").group_by("cohort_id")
    assert cohorts.agg(pl.col("rate_hz").n_unique())["rate_hz"].max() == 1
    ids = scratch.sql("select setup_id, norm_id from recording_setups where subject_id = 'near'")
    assert [each.split("/")[1] for each in ids.row(0)] == ["250.0", "256.0"]
