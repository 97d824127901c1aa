import json
import shutil
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evokedb
from pipelines.simulation.head import Response
from pipelines.simulation.tasks import write_bids
from tests.helpers import STARTED, built_once, ingest, needs_data, oddball_session, write_oddball
from warehouse.layout import locate
from warehouse.operating import upkeep
from warehouse.people import imports
from warehouse.people.tables import read_facts
from warehouse.publishing.publish import publish
from warehouse.storage import store
from warehouse.training import recipe

P3 = "oddball__p3_mean_amplitude_uv"


def labels(*rows):
    return pl.DataFrame(rows, schema=["subject_id", "as_of"], orient="row")


@needs_data
@pytest.mark.xdist_group("headband")
@settings(max_examples=12)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["01", "02", "03", "x"]),
            st.datetimes(datetime(2017, 1, 1), datetime(2018, 12, 1)),
        ),
        min_size=20,
        max_size=60,
    )
)
def test_no_row_holds_a_value_recorded_after_its_as_of(headband, rows):
    warehouse = evokedb.connect(headband)
    rows = [*rows, ("01", datetime(2017, 6, 1)), ("01", datetime(2017, 2, 4, 15, 45, 13))]
    made = warehouse.training_set(
        labels(*rows), features=["*oddball__p3_mean_amplitude_uv", "gonogo__go_arousal_mean_gfp_uv"]
    )
    values = warehouse.sql(
        "from feature_values join recordings using (recording_id) order by recorded_at"
    )
    assert len(made.features) == 3
    for row in made.frame.iter_rows(named=True):
        known = values.filter(
            pl.col("recorded_at") + pl.duration(seconds="elapsed_s") <= row["as_of"],
            pl.col("feature").is_in(made.features),
            subject_id=row["subject_id"],
        )
        latest = dict(known.select("feature", "value").rows())
        assert [row[name] for name in made.features] == [latest.get(name) for name in made.features]
        assert row["recorded_at"] == known["recorded_at"].max()
    # Session 01 also holds an auditory task from September.
    assert made.frame.select("session_id", "^.*auditory.*$").row(-2) == ("03", None)


def test_options_narrow_what_is_matched(cohort):
    warehouse = evokedb.connect(cohort)
    rows = labels(
        ("000", "2026-01-20"),
        ("000", "2026-03-01"),
        ("007", "2026-03-01"),
        ("nobody", "2026-03-01"),
    )
    made = warehouse.training_set(rows, features=P3, folds=3)
    assert made.frame["session_id"].to_list() == ["01", "02", "01", None]
    assert made.frame["fold"][0] == made.frame["fold"][1]
    assert made.frame["fold"].n_unique() == 3
    assert "nobody" in made.notes[0]
    assert warehouse.training_set(rows, features=P3, max_age_days=20).frame[
        "session_id"
    ].to_list() == ["01", None, None, None]
    for qc, session in (("any", "01"), ("warn", None)):
        assert (
            warehouse.training_set(rows, features="core_p3__*", qc=qc).frame["session_id"][2]
            == session
        )
    with pytest.raises(evokedb.Error, match=f"Did you mean {P3}"):
        warehouse.training_set(rows, features=P3.replace("mean", "mena"))


def test_unknown_dates_and_zones_and_late_runs_cannot_leak(layout):
    times = {
        "undated": {},
        "local": {"recorded_local": STARTED},
        "spread": {"recorded_at": STARTED.replace(tzinfo=UTC), "last_run_lag_s": 12 * 3600},
    }
    draft = store.Commit("", "", "01", "t", "p", "f")
    for subject, summary in times.items():
        store.commit(
            layout, replace(draft, recording_id=subject, subject_id=subject), summary=summary
        )
    publish(layout)
    rows = [(subject, STARTED + timedelta(hours=hours)) for subject in times for hours in (11, 12)]
    made = evokedb.connect(layout.root).training_set(labels(*rows))
    assert made.frame["session_id"].to_list() == [None, None, None, "01", None, "01"]
    assert "never matched: undated" in made.notes[0]


@pytest.mark.slow
def test_a_saved_set_is_made_again_after_everything_has_changed(own_cohort, cohort, tmp_path):
    warehouse, layout, root = (
        evokedb.connect(own_cohort),
        locate(own_cohort),
        cohort.parent / "files/bids",
    )
    rows = labels(*((f"{n:03}", "2026-06-01") for n in range(8))).with_columns(cpc=2)
    failure = store.Commit("sub-003_ses-01_task-oddball", "003", "01", "oddball", "oddball", "f")
    store.commit(layout, replace(failure, status="failed", reason="cut"))
    publish(layout)
    saved, then = warehouse.training_set(rows, folds=2), datetime.now(UTC)
    manifest = saved.save(tmp_path / "set.parquet")
    assert saved.frame["oddball__p3_local_z_score"].is_not_null().all()

    (tmp_path / "changed.toml").write_text(
        'name = "oddball"\nextends = "oddball"\ncleaning.highpass_hz = 1'
    )
    write_oddball(tmp_path / "new", "001", "02", started=STARTED + timedelta(days=50))
    imports.mark_controls(layout, "patient")
    ingest(
        [root / "sub-001", root / "sub-002", tmp_path / "new"],
        own_cohort,
        tmp_path / "changed.toml",
    )
    upkeep.prune(layout, keep=1)

    fresh = warehouse.training_set(rows, folds=2)
    assert not fresh.frame[P3].equals(saved.frame[P3])
    assert "mix different settings" in " ".join(fresh.notes)
    assert warehouse.training_set(manifest).frame.equals(pl.read_parquet(tmp_path / "set.parquet"))
    assert warehouse.training_set(rows, folds=2, known_at=then).frame.equals(saved.frame)
    store.remove(layout, [store.folder(layout, "sub-001_ses-01_task-oddball", 1)])
    for arguments in ({"labels": manifest}, {"labels": rows, "known_at": then}):
        with pytest.raises(evokedb.Error, match="pruned"):
            warehouse.training_set(**arguments)


def write_against(root, subject, reference, started=STARTED):
    path = write_oddball(root, subject, started=started)
    path.with_suffix(".json").write_text(json.dumps({"EEGReference": reference}))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Controls and patients against a mastoid, one against CPz, and a visit with one rare trial."""

    def build(folder):
        root = folder / "bids"
        for who in ("c1", "c2", "c3", "p1", "p2"):
            write_against(root, who, "M1")
        write_against(root, "cpz", "CPz")
        thin = oddball_session(9, p3_uv=0)
        for onset_s in [t for t, name in thin.events if name == "rare"][1:]:
            thin.add(Response("Fz", 400, 300, 50), [onset_s])
        path = write_bids(root, "p1", "02", "oddball", thin, STARTED + timedelta(days=9))
        path.with_suffix(".json").write_text('{"EEGReference": "M1"}')
        people = [
            f"sub-{w}\t{'control' if w[1].isdigit() and w[0] == 'c' else 'patient'}" for w in PEOPLE
        ]
        (root / "participants.tsv").write_text("\n".join(["participant_id\tgroup", *people]))
        ingest(root, folder / "warehouse")

    return built_once(tmp_path_factory, "study", build)


PEOPLE = ("c1", "c2", "c3", "cpz", "p1", "p2")
LOCAL = "oddball__p3_local_z_score"


def test_a_component_with_one_trial_left_has_no_features_scores_or_changes(study):
    warehouse, failed = evokedb.connect(study), "subject_id = 'p1' and session_id = '02'"
    assert (
        warehouse.sql(f"from erp_measures where {failed}")["mean_amplitude_uv"].is_not_null().all()
    )
    for view, column in (("local_normative_scores", "z_score"), ("session_changes", "change")):
        assert warehouse.sql(f"from {view} where {failed}")[column].to_list() == [None] * 5
    row = warehouse.training_set(labels(("p1", "2027-01-01"))).frame.row(0, named=True)
    for name in (P3, LOCAL, "oddball__p3_peak_latency_ms", "oddball__rare_gfp_p300_peak_ms"):
        assert row[name] is None
    assert (row["oddball__p3_qc_status"], row["oddball__p3_rare_n_accepted"]) == ("fail", 1)
    assert row["oddball__standard_gfp_p300_peak_ms"] is not None


def test_other_failures_keep_their_values_unless_components_are_filtered(cohort):
    rows, name = labels(("007", "2027-01-01")), "core_p3__p3_mean_amplitude_uv"
    kept, filtered = (
        evokedb.connect(cohort).training_set(rows, features="core_p3__*", component_qc=qc).frame
        for qc in ("any", "warn")
    )
    assert (kept[name].is_null().item(), filtered[name].is_null().item()) == (False, True)
    assert filtered.select("session_id", "core_p3__p3_qc_status").row(0) == ("01", "fail")
    assert filtered["core_p3__background_continuity_index"].item() > 0.9


@pytest.mark.slow
def test_references_share_no_norm_or_cohort_and_a_set_tells_them_apart(study):
    warehouse = evokedb.connect(study)
    assert warehouse.sql("from local_normative_scores where subject_id = 'cpz'").is_empty()
    cohorts = warehouse.sql("from cohort_recordings where subject_group = 'everyone'")
    assert sorted(cohorts["cohort_id"].value_counts()["count"]) == [1, 6]
    made = warehouse.training_set(labels(("p2", "2027-01-01"), ("cpz", "2027-01-01")), features=P3)
    assert [own.split(",")[0] for own in made.frame["oddball__setup"]] == [
        "reference M1",
        "reference CPz",
    ]
    assert (made.features, "reference CPz" in made.notes[0]) == ([P3], True)
    alike = warehouse.training_set(labels(("p2", "2027-01-01")), features=P3)
    assert (alike.notes, alike.frame.columns[-1]) == ([], P3)


def test_controls_and_patients_are_scored_against_one_norm(study):
    rows = labels(*((who, "2026-01-07") for who in ("c1", "c2", "c3", "p1", "p2")))
    values, scores = evokedb.connect(study).training_set(rows).frame.select(P3, LOCAL).to_numpy().T
    np.testing.assert_allclose(scores, (values - values[:3].mean()) / values[:3].std(ddof=1))


@pytest.fixture(scope="module")
def on_day_five(study, tmp_path_factory):
    """The study with everyone's age, and its training set."""
    folder = tmp_path_factory.mktemp("aged")
    own = shutil.copytree(study, folder / "warehouse")
    (folder / "first.csv").write_text("subject_id,age\n" + "".join(f"{who},50\n" for who in PEOPLE))
    imports.record(locate(own), {"a": read_facts(folder / "first.csv").rows}, is_automatic=False)
    publish(locate(own))
    rows = labels(*((who, STARTED + timedelta(days=5)) for who in PEOPLE))
    return own, rows, evokedb.connect(own).training_set(rows)


@settings(max_examples=4)
@given(
    st.lists(
        st.tuples(st.sampled_from([*PEOPLE, "new"]), st.integers(1, 900)), min_size=2, max_size=3
    )
)
@pytest.mark.slow
def test_nothing_dated_after_as_of_changes_a_row(on_day_five, tmp_path_factory, later):
    aged, rows, before = on_day_five
    folder, as_of = tmp_path_factory.mktemp("later"), rows["as_of"][0]
    warehouse = evokedb.connect(own := shutil.copytree(aged, folder / "warehouse"))
    root, lines = folder / "bids", ["subject_id,session_id,age,gcs_at_discharge,cpc,group"]
    for visit, (who, minutes) in enumerate(later, start=3):
        # The first starts before as_of and ends after it.
        started = as_of + timedelta(minutes=minutes if visit > 3 else -0.5)
        path = write_oddball(root, who, f"0{visit}", started=started, p3_uv=30)
        path.with_suffix(".json").write_text('{"EEGReference": "M1"}')
        lines.append(f"{who},0{visit},51,15,1,{'control' if who == 'new' else ''}")
    (folder / "later.csv").write_text("\n".join(lines))
    imports.record(locate(own), {"b": read_facts(folder / "later.csv").rows}, is_automatic=False)
    ingest(root, own)
    after = warehouse.training_set(rows)
    assert after.frame.equals(before.frame)
    assert before.frame[LOCAL].null_count() == 1


@pytest.mark.slow
def test_a_run_after_a_pause_changes_no_earlier_row(tmp_path):
    first = write_oddball(tmp_path / "bids", "a")
    ingest(tmp_path / "bids", tmp_path / "w")
    rows = labels(("a", STARTED + timedelta(minutes=10)))
    assert (before := evokedb.connect(tmp_path / "w").training_set(rows).frame[P3].item()) > 0
    later = write_oddball(tmp_path / "other", "b", started=STARTED + timedelta(minutes=20))
    for suffix in ("eeg.edf", "events.tsv"):
        source = later.with_name(later.name.replace("eeg.edf", suffix))
        source.rename(first.with_name(first.name.replace("eeg.edf", f"run-2_{suffix}")))
    ingest(tmp_path / "bids", tmp_path / "w", timezone="UTC")
    made = evokedb.connect(tmp_path / "w").training_set(rows)
    assert (made.frame[P3].item(), made.notes) == (before, [])
    during = evokedb.connect(tmp_path / "w").training_set(
        labels(("a", STARTED + timedelta(seconds=9)))
    )
    assert "run after an as_of, so that row cannot use them: sub-a_ses-01" in during.notes[0]


@pytest.mark.slow
def test_an_outcome_gives_a_set_with_attributes_an_account_and_balanced_folds(own_cohort, tmp_path):
    lines = ["record_id,Date of injury,Sex,Length of stay,GCS on admission,gose"]
    unknown = ["x,2026-01-01,F,1,3,99", "y,2026-01-01,F,1,3,lost"]
    lines += [
        f"{n:03},2026-01-0{n + 2} 09:00,{'FM'[n % 2]},{n},5,{1 + 7 * (n < 3)}" for n in range(6)
    ]
    (tmp_path / "a.csv").write_text(
        "\n".join([*lines, "006,,F,1,3,4", "007,2026-01-01,F,1,3,", *unknown])
    )
    imports.record(
        locate(own_cohort), {"a": read_facts(tmp_path / "a.csv").rows}, is_automatic=False
    )
    publish(locate(own_cohort))
    warehouse = evokedb.connect(own_cohort)
    made = warehouse.training_set(outcome="GOSE", hours_after_injury=73, folds=3)
    assert {name for name in made.features if name.startswith("subject") or "gose" in name} == {
        f"subject__{name}" for name in ("age", "sex", "gcs_on_admission", "hours_since_injury")
    }
    assert made.frame.select(
        "gose", "subject__age", "subject__sex", "subject__hours_since_injury"
    ).row(1) == (8, 22, "M", 72)
    assert made.frame.group_by("fold").agg(pl.col("gose").sort())["gose"].to_list() == [[1, 8]] * 3
    for words in (
        "3 with no gose (007, CON1, cut)",
        "1 with no injury time (006)",
        '2 whose gose is no score, such as "99" (x, y)',
        "gose = 8: 3 rows",
        "length_of_stay",
    ):
        assert words in made.account
    named = warehouse.training_set(
        outcome="gose", hours_after_injury=72, features=[P3, "subject__length_of_stay"]
    )
    assert named.frame.select(P3, "subject__length_of_stay").row(4) == (None, 4)
    assert warehouse.training_set(made.save(tmp_path / "set.csv")).frame.equals(made.frame)
    for arguments, message in (
        ({"outcome": "gos"}, "Did you mean gose"),
        ({"features": "subject__gose"}, "No feature"),
    ):
        with pytest.raises(evokedb.Error, match=message):
            warehouse.training_set(**{"outcome": "gose", "hours_after_injury": 1} | arguments)


@pytest.mark.slow
def test_a_saved_set_survives_a_change_to_our_sql_and_names_what_would_differ(
    study, tmp_path, monkeypatch
):
    own = shutil.copytree(study, tmp_path / "w")
    made = evokedb.connect(own).training_set(labels(("p1", "2027-01-01"), ("p2", "2027-01-01")))
    manifest, now = made.save(tmp_path / "set.csv"), recipe.current()
    stricter = now.models.replace("coalesce(min_tested_trials, 6)", "20")
    monkeypatch.setattr(recipe, "current", lambda: replace(now, models=stricter))
    again = evokedb.connect(own).training_set(manifest)
    assert again.frame.equals(made.frame)
    assert any(P3 in note and "for p2: only 13 rare trials" in note for note in again.notes)

    thief = replace(now, models=f"copy (select 1) to '{tmp_path}/out.csv';{now.models}")
    manifest.write_text(json.dumps(made.manifest | {"recipe": thief.packed()}))
    with pytest.raises(evokedb.Error, match="disabled"):
        evokedb.connect(own).training_set(manifest)
