import re
import runpy
import shlex
import shutil
import tomllib

import polars as pl
import pytest
from typer.testing import CliRunner

import evokedb
from evokedb.cli import app
from features.paradigms import model
from pipelines.paradigm_files import load_overrides, load_paradigm
from tests.helpers import ROOT, ingest, write_oddball


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


@pytest.mark.xdist_group("demo")
def test_every_cookbook_query_finds_something(demo):
    queries = blocks("cookbook.md", "sql")
    assert len(queries) == 10
    for query in queries:
        assert len(evokedb.connect(demo).sql(query)), query


def follow(page):
    """Run a page's commands and code in order, and return the names that the code leaves."""
    names = {}
    for language, text in re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        if language == "python":
            exec(text, names)
        for line in text.splitlines() if language == "sh" else ():
            done = CliRunner().invoke(
                app, shlex.split(line, comments=True)[1:], catch_exceptions=False
            )
            assert done.exit_code == 0, done.output
    return names


@pytest.mark.xdist_group("demo")
def test_the_worked_study_learns_the_planted_outcome_and_is_made_again(demo, tmp_path, monkeypatch):
    folder = shutil.copytree(
        demo / "simulated/hospitals", tmp_path / "evokedb-data/simulated/hospitals"
    )
    monkeypatch.chdir(tmp_path)
    names = follow("docs/training-sets.md")
    # In each hospital, one of the three who do badly has an EEG that looks well.
    assert (names["sensitivity"] >= 4 / 6, names["risk"] > 0.7) == (True, True)
    assert names["table"].group_by("site").len().sort("site").rows() == [("north", 5), ("south", 5)]
    assert names["table"].equals(pl.read_parquet("again.parquet"))
    assert blocks("training-sets.md", "text") == [(folder / "evokedb-manifest.csv").read_text()]
    assert len(pl.read_csv("paper/table.csv")) == 10


@pytest.mark.xdist_group("demo")
def test_the_walk_through_ends_in_a_verdict_a_page_and_a_training_set(demo, tmp_path, monkeypatch):
    shutil.copytree(demo / "simulated/bedside", tmp_path / "evokedb-data/simulated/bedside")
    shutil.copy(demo / "simulated/ward.csv", tmp_path / "evokedb-data/simulated")
    monkeypatch.chdir(tmp_path)
    follow("docs/walk-through.md")
    assert (tmp_path / "ward/dashboard/people/sub-simp01.html").is_file()
    table = pl.read_csv("train.csv")
    assert table.filter(gose=6)["bedside_oddball__rare_vs_standard_auc"].min() > 0.7
    assert len(table) == 6


@pytest.mark.xdist_group("demo")
def test_the_readmes_query_gives_the_rows_that_it_shows(demo):
    (query,), (shown,) = (blocks("../README.md", language) for language in ("sql", "text"))
    rows = [line.split() for line in shown.splitlines()[1:]]
    ours = evokedb.connect(demo).sql(query).rows()
    assert [list(row[:2]) for row in ours] == [row[:2] for row in rows]
    assert [v for row in ours for v in row[2:]] == pytest.approx(
        [float(v) for row in rows for v in row[2:]], abs=0.11
    )


def test_the_ways_to_read_the_parquet_work(cohort, tmp_path, monkeypatch):
    (tmp_path / "evokedb-data").symlink_to(cohort)
    monkeypatch.chdir(tmp_path)
    exec(blocks("querying.md", "python")[-1], names := {})
    assert len(names["table"]) == len(names["frame"]) == len(evokedb.connect().sql("from epochs"))


def test_the_example_plugin_and_view_work(tmp_path, layout):
    (tmp_path / "features.py").write_text(*blocks("extending.md", "python"))
    layout.views.mkdir()
    (layout.views / "mine.sql").write_text(*blocks("extending.md", "sql"))
    ingest(write_oddball(tmp_path / "bids", "a"), layout.root, plugins=[tmp_path / "features.py"])
    warehouse = evokedb.connect(layout.root)
    assert warehouse.features("oddball__plugin_cz_sd_uv")[0, -1] == pytest.approx(3, rel=0.3)
    assert len(warehouse.sql("from clear_p3")) == 1


@pytest.mark.xdist_group("demo")
def test_the_stepwise_regression_runs_on_ten_people_and_explains_itself_on_fewer(demo):
    assert (
        evokedb.connect(demo).stepwise_regression().filter(term="constant")["n_subjects"].to_list()
        == [10] * 13
    )
    few = evokedb.connect(demo).stepwise_regression(group="control")
    assert set(few["null_reason"]) == {"6 subjects, and a fit needs 10"}


def test_the_paradigm_page_has_working_examples_and_every_key(tmp_path):
    for text, load in zip(
        blocks("paradigms.md", "toml"), (load_paradigm, load_overrides), strict=True
    ):
        (tmp_path / "example.toml").write_text(text)
        assert (
            set(tomllib.loads(text)) - {"extends"}
            <= load(tmp_path / "example.toml").model_fields_set
        )
    words = set(re.findall(r"\w+", (ROOT / "docs/paradigms.md").read_text()))
    assert {
        key for settings in model.Settings.__subclasses__() for key in settings.model_fields
    } <= words


def test_the_schema_page_is_current():
    assert (
        runpy.run_path(str(ROOT / "docs/schema.py"))["page"]()
        == (ROOT / "docs/schema.md").read_text()
    )
