from dataclasses import replace
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evokedb
from tests.helpers import STARTED, ingest, needs_data, write_oddball
from warehouse import store, upkeep
from warehouse.layout import locate
from warehouse.people import imports
from warehouse.publish import publish

P3 = "oddball__p3_mean_amplitude_uv"


def labels(*rows):
    return pl.DataFrame(rows, schema=["subject_id", "as_of"], orient="row")


@needs_data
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
            pl.col("recorded_at") <= row["as_of"],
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
    assert "mix different settings" in fresh.notes[0]
    assert warehouse.training_set(manifest).frame.equals(pl.read_parquet(tmp_path / "set.parquet"))
    assert warehouse.training_set(rows, folds=2, known_at=then).frame.equals(saved.frame)
    store.remove(layout, [store.folder(layout, "sub-001_ses-01_task-oddball", 1)])
    for arguments in ({"labels": manifest}, {"labels": rows, "known_at": then}):
        with pytest.raises(evokedb.Error, match="pruned"):
            warehouse.training_set(**arguments)
