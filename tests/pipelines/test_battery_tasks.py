"""The battery's tasks as BIDS files with no log, from ingestion to the pages."""

import json
from dataclasses import replace

import numpy as np
import pytest

import evokedb
from dashboards.source import open_source
from pipelines.simulation import battery
from pipelines.simulation.tasks import write_bids
from tests.features.test_battery import SITES
from tests.helpers import STARTED, built_once, ingest, oddball_session, sql
from warehouse.layout import locate

pytestmark = pytest.mark.slow

PLUGIN = """
import evokedb

@evokedb.feature(meaning="Length of an epoch.")
def epoch_s(recording):
    return recording.epochs.tmax
"""


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    def build(folder):
        rng, root = np.random.default_rng(2), folder / "bids"
        voice = oddball_session()
        names = {"rare": "familiar", "standard": "unfamiliar"}
        tasks = {
            "commands": battery.command_session(rng, n_blocks=2, names=SITES),
            "language": battery.language_session(rng, {"word": 3}, n_trials=12, names=SITES),
            "oddball": oddball_session(1),
            "voice": replace(voice, events=[(t, names[name]) for t, name in voice.events]),
        }
        for task, session in tasks.items():
            write_bids(root, "a", "01", task, session, STARTED)
        (events,) = root.rglob("*voice_events.tsv")
        header, *rows = events.read_text().splitlines()
        events.write_text("\n".join([f"{header}\tspeaker", *(f"{row}\tZenobia" for row in rows)]))
        short = battery.command_session(rng, n_blocks=1, names=SITES)
        write_bids(root, "b", "01", "commands", replace(short, events=short.events[:7]), STARTED)
        (folder / "mine.py").write_text(PLUGIN)
        ingest(root, folder / "warehouse", plugins=[folder / "mine.py"])

    return built_once(tmp_path_factory, "battery_tasks", build)


def test_the_ladder_has_a_row_for_each_session(warehouse):
    rows = sql(warehouse, "select * exclude (caveats) from session_ladder order by subject_id")
    assert rows.rows() == [
        ("a", "01", "detected", "detected", "not_detected", "detected", "pass"),
        ("b", "01", None, None, None, "not_assessable", "fail"),
    ]


def test_quality_says_what_was_lost_and_ignores_the_response(warehouse):
    rows = sql(
        warehouse,
        "select subject_id, code, severity from findings "
        "where paradigm in ('command-following', 'language-tracking') order by all",
    )
    assert rows.rows() == [("b", "lost_periods", "note"), ("b", "untestable", "fail")]


def test_results_reach_features_plugins_and_training_sets(warehouse, tmp_path):
    (labels := tmp_path / "labels.csv").write_text("subject_id,as_of\na,2026-02-01T00:00:00Z\n")
    with evokedb.connect(warehouse) as client:
        row = client.training_set(labels).frame.row(0, named=True)
    assert row["command_following_commands__verdict"] == "detected"
    assert row["command_following_commands__plugin_epoch_s"] == pytest.approx(10, abs=0.05)
    assert row["language_tracking_language__word_ppc"] > 0.1
    assert row["familiar_voice__lpc_verdict"] == "detected"


def test_no_speaker_is_stored(warehouse):
    tables = sql(warehouse, "select table_name from duckdb_tables()")["table_name"]
    for table in tables:
        assert sql(warehouse, f"from {table} as t where t::varchar ilike '%zenobia%'").is_empty()


@pytest.mark.parametrize(
    ("task", "name"),
    [
        ("commands", "command_maps"),
        ("commands", "command_pairs"),
        ("language", "tracking_spectrum"),
        ("language", "tracking_maps"),
    ],
)
def test_the_evidence_can_be_drawn(warehouse, task, name):
    with evokedb.connect(warehouse) as client:
        chart = client.chart(name, recording_id=f"sub-a_ses-01_task-{task}")
    assert len(chart.to_dict()["concat"]) >= 2


def test_a_paradigms_page_counts_the_verdicts(warehouse):
    with evokedb.connect(warehouse) as client:
        chart = client.chart("battery_rates", paradigm="language-tracking")
    bars = json.loads(chart.data.values)
    assert {bar["label"]: bar["tally"] for bar in bars} == {
        "word": "1 detected",
        "phrase": "1 not detected",
        "sentence": "1 not detected",
    }
    with open_source(locate(warehouse)) as source:
        named = source.rows("paradigm/who", paradigm="command-following")
    assert [(row["Verdict"], row["Who"][0]["name"]) for row in named] == [
        ("detected", "a"),
        ("not assessable", "b"),
    ]
