import numpy as np
import polars as pl
import pytest
from scipy import stats

from tests.helpers import DATA, needs_data

MEAN = "where measure = 'mean_amplitude_uv'"


def test_the_t_distribution_agrees_with_scipy(scratch):
    rows = scratch.sql(
        "select t, df, student_t_cdf(t, df) as p from (select unnest(range(-60, 61)) / 4 as t),"
        " unnest([1, 2, 3, 5, 10, 33, 38, 200, 10000]) as sizes(df)"
    )
    np.testing.assert_allclose(rows["p"], stats.t.cdf(rows["t"], rows["df"]), rtol=1e-8)
    assert scratch.sql("select student_t_cdf(null, 3), student_t_cdf(1, 0)").row(0) == (None, None)


def test_a_score_is_crawford_and_howells(scratch):
    scratch.recording("a", "N400", mean_amplitude_uv=-14.15, sme_uv=1, peak_latency_ms=400)
    row = scratch.sql(f"from normative_scores {MEAN}").row(0, named=True)
    t = -2 / np.sqrt(40 / 39)
    assert (row["z_score"], row["percentile"], row["p_value"]) == pytest.approx(
        (-2, 100 * stats.t.cdf(t, 38), 2 * stats.t.cdf(t, 38))
    )
    assert row["z_high"] - row["z_low"] == pytest.approx(2 * 1.96 / 3.27)
    assert (row["direction"], row["comparability"], row["empirical_percentile"]) == (
        "larger",
        "same_protocol",
        None,
    )
    assert (
        scratch.sql(
            "select direction from normative_scores where measure = 'peak_latency_ms'"
        ).item()
        == "later"
    )


def test_comparability_lists_differences_or_gives_no_score(scratch):
    for subject, defined in {
        "same": {},
        "old": {},
        "filtered": {"erp_core_differences": ["filters"]},
        "elsewhere": {"site": "Cz"},
        "earlier": {"window_start_ms": 250},
        "parent": {"scored_condition": "rare"},
    }.items():
        scratch.recording(subject, mean_amplitude_uv=5, defined=defined)
    scratch.fact("old", "age", "64")
    scratch.fact("same", "age", "30")
    assert scratch.sql(
        f"select subject_id, comparability, differences from normative_scores {MEAN} order by all"
    ).rows() == [
        ("filtered", "indicative", "filters"),
        ("old", "indicative", "age outside 18 to 30"),
        ("same", "same_protocol", None),
    ]


@needs_data
def test_published_participants_reproduce_table_3(scratch):
    published = pl.read_csv(DATA / "erp-core-norms/participant_measures.csv")
    for row in published.iter_rows(named=True):
        measures = {
            k.removeprefix("difference_"): v for k, v in row.items() if k.startswith("difference_")
        }
        scratch.recording(row["component"] + row["participant_id"], row["component"], **measures)
    table = scratch.sql("from cohort_measures where n_subjects > 0")
    assert len(table) == 9
    assert (table["n_subjects"] == table["norm_n"]).all()
    np.testing.assert_allclose(table["mean"], table["norm_mean"], atol=0.0051)
    # Three N2pc SDs in the paper are 0.01 above what its own values give.
    np.testing.assert_allclose(table["sd"], table["norm_sd"], atol=0.0151)
    sized = table.drop_nulls("d_z")
    np.testing.assert_allclose(sized["d_z"], sized["norm_d_z"], atol=0.01)
    ranks = scratch.sql(
        "from normative_scores where component = 'P3' and measure = 'area_latency_ms'"
    )
    np.testing.assert_allclose(
        ranks["empirical_percentile"],
        stats.percentileofscore(ranks["value"], ranks["value"], "mean"),
    )


def test_local_norms_leave_each_control_out_and_count_them_once(scratch):
    values = {"a": 4.0, "b": 6.5, "c": 5.0, "d": 9.0, "patient": 1.0}
    for subject, value in values.items():
        scratch.recording(subject, mean_amplitude_uv=value)
        scratch.fact(subject, "group", "patient" if subject == "patient" else "Control")
    scratch.recording("a", session="02", mean_amplitude_uv=50)
    for row in scratch.sql(f"from local_normative_scores {MEAN}").iter_rows(named=True):
        others = [
            value
            for subject, value in values.items()
            if subject not in (row["subject_id"], "patient")
        ]
        assert (row["norm_n"], row["norm_mean"], row["norm_sd"]) == pytest.approx(
            (len(others), np.mean(others), np.std(others, ddof=1))
        )
    assert scratch.sql(f"select count(*) from local_normative_scores {MEAN}").item() == 6


def test_people_weigh_the_same_however_many_sessions_they_have(scratch):
    for subject, session, value in (("a", "01", 1), ("a", "02", 3), ("b", "01", 8)):
        scratch.recording(subject, session=session, mean_amplitude_uv=value, sme_uv=value + 1)
        wave = {
            "component": "P3",
            "condition": "difference",
            "is_primary_site": True,
            "start_ms": 0,
            "rate_hz": 100,
        }
        scratch.add("waveforms", subject, wave | {"amplitude_uv": [0, value]}, session=session)
    assert scratch.sql(f"select n_subjects, mean from cohort_measures {MEAN}").row(0) == (2, 5)
    assert scratch.sql("select amplitude_uv, sem_uv from grand_averages where time_ms = 10").row(
        0
    ) == pytest.approx((5, 3))
    assert scratch.sql(f"select change, change_sme from session_changes {MEAN}").row(
        0
    ) == pytest.approx((2, np.hypot(2, 4)))


@pytest.mark.parametrize(
    ("counts", "accuracy", "expected"),
    [
        ((40, 40, 30, None), 75, None),
        ((40, 40, 29, None), 90, "P3: 28% of trials were rejected (limit 25%)"),
        ((400, 400, 299, None), 90, "P3: 25.3% of trials were rejected (limit 25%)"),
        ((400, 1, 1, 6), 90, "P3: only 1 rare trial is left (minimum 6)"),
        ((40, 40, 40, None), 74, "P3: accuracy is 74.0% (minimum 75%)"),
        ((80, 45, 38, None), 90, "P3: only 38 rare trials are left of 80 presented"),
        ((400, 6, 6, 6), 90, None),
        ((400, 5, 5, 6), 90, "P3: only 5 rare trials are left (minimum 6)"),
    ],
)
def test_exclusion_rules_give_reasons_and_delete_nothing(scratch, counts, accuracy, expected):
    scratch.recording("a", mean_amplitude_uv=0)
    named = dict(zip(("n_presented", "n_binned", "n_accepted", "n_required"), counts, strict=True))
    scratch.add("trial_counts", "a", {"component": "P3", "condition": "rare"} | named)
    scratch.add(
        "behavior", "a", {"epoch_set": "main", "condition": "rare", "accuracy_pct": accuracy}
    )
    assert scratch.sql("select qc_status, reasons from recording_qc").row(0) == (
        "fail" if expected else "pass",
        expected,
    )
    assert len(scratch.sql("from cohort_members")) == (not expected)
    assert len(scratch.sql("from normative_scores")) == 5


@pytest.mark.parametrize("view", ["normative_scores", "local_normative_scores"])
def test_the_peak_of_a_component_that_was_not_detected_gets_no_score(scratch, view):
    for size, subject in enumerate("abcd"):
        scratch.recording(subject, mean_amplitude_uv=size, peak_latency_ms=400 + size)
        scratch.fact(subject, "group", "control")
        verdict = "not_detected" if subject == "a" else "detected"
        scratch.add("detections", subject, {"component": "P3", "verdict": verdict})
    rows = scratch.sql(f"from {view} where subject_id = 'a' and value is not null order by measure")
    assert (
        rows["z_score"].is_null().to_list()
        == rows["percentile"].is_null().to_list()
        == [False, True]
    )
    assert rows["null_reason"].to_list() == [
        None,
        "the component is not detected, so its peak may be noise",
    ]


def test_reliability_agrees_with_split_halves_and_says_how_many_trials_reach_it(scratch):
    rng, n_people, n_trials = np.random.default_rng(0), 120, 20
    trials = rng.normal(8, 3, (n_people, 1)) + rng.normal(0, 12, (n_people, n_trials))
    for index, own in enumerate(trials):
        scratch.recording(
            f"s{index}",
            mean_amplitude_uv=own.mean(),
            sme_uv=stats.sem(own),
            defined={"scored_condition": "difference", "first_condition": "rare"},
        )
        scratch.add(
            "trial_counts",
            f"s{index}",
            {"component": "P3", "condition": "rare", "n_accepted": n_trials},
        )
    halves = [
        rng.permuted(trials, axis=1).reshape(n_people, 2, -1).mean(axis=2) for _ in range(200)
    ]
    r = np.mean([np.corrcoef(each.T)[0, 1] for each in halves])
    row = scratch.sql(f"from cohort_reliability {MEAN}").row(0, named=True)
    assert row["reliability"] == pytest.approx(2 * r / (1 + r), abs=0.02)
    # Spearman and Brown's prophecy, from the halves.
    assert row["n_trials_needed"] == pytest.approx(n_trials / 2 * 4 * (1 - r) / r, rel=0.06)


def test_a_bad_reference_site_voids_the_scores_and_a_change_skips_that_session(scratch):
    for session, value in (("01", 4), ("02", 30), ("03", 7)):
        scratch.recording("a", session=session, mean_amplitude_uv=value, sme_uv=1.5)
    scratch.connection.execute("update recordings set reference = 'P9+P10'")
    bad = {"step": "channel", "target": "P9", "action": "kept", "reason": "noisy"}
    scratch.add("cleaning_decisions", "a", bad, session="02")
    assert scratch.sql("select rule from qc_findings").item() == "bad_site"
    scores = scratch.sql(f"from normative_scores {MEAN} order by session_id")
    assert scores["z_score"].is_null().to_list() == [False, True, False]
    changes = scratch.sql(
        f"select previous_session_id, change, change_z from session_changes {MEAN}"
        " order by session_id"
    )
    assert changes.rows() == [("01", None, None), ("01", 3, pytest.approx(2**0.5))]


def test_only_attributes_that_are_plainly_early_are_features_by_default(scratch):
    early = ["age", "weight_kg", "gcs_on_admission", "gcs_admission", "baseline_mrs", "sedation"]
    late = ["cause_of_demise", "age_at_awakening", "rehab_centre", "gcs_at_rehab_admission"]
    late += ["re_admission", "sedation_day_14", "worst_pupils_since_admission"]
    for name in early + late:
        scratch.fact("a", name, "1")
    taken = scratch.sql("select feature[10:] as name from subject_features where is_default")
    assert set(taken["name"]) == set(early)


def test_channels_against_different_references_are_warned_of(scratch):
    for subject, references in (("mixed", ("A1", "A2")), ("alike", ("A1", "a1"))):
        scratch.recording(subject)
        for channel, reference in zip(("C3", "C4"), references, strict=True):
            row = {"channel": channel, "recorded_reference": reference, "is_used": True}
            scratch.add("channels", subject, row)
    found = scratch.sql("select subject_id, severity, rule from qc_findings")
    assert found.rows() == [("mixed", "warn", "mixed_references")]


def test_an_inverted_wave_has_a_negative_snr_and_its_red_flag_names_it(scratch):
    scratch.recording("a", site="Pz", mean_amplitude_uv=-6, peak_amplitude_uv=-1, sme_uv=2)
    scratch.add("alignment_blocks", "a", {"block": 1, "n_logged_rare": 4, "n_matched_rare": 4})
    scratch.add("detections", "a", {"component": "P3", "verdict": "not_detected"})
    wave = {"component": "P3", "condition": "difference", "is_primary_site": True, "start_ms": 0}
    samples = {"rate_hz": 4, "amplitude_uv": [-3, -2, -1, -2], "lowpassed_uv": [-3, -2, -1, -2]}
    scratch.add("waveforms", "a", wave | samples)
    trial = {"epoch_set": "main", "block": 1, "condition": "rare"}
    scratch.add("epochs", "a", trial, trial, trial, trial | {"reject_reason": "edge_or_gap"})
    assert scratch.sql("select snr, has_all_rare_tones from bedside_qc").row(0) == (-3, False)
    flagged = scratch.sql("select n_negative_peak, flagged_recordings from bedside_expectations")
    assert flagged.row(0) == (1, ["a/01"])
