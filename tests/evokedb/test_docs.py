import re
import runpy
import tomllib

import pytest

import evokedb
from features.paradigms import model
from pipelines.paradigm_files import load_overrides, load_paradigm
from tests.helpers import ROOT


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


@pytest.mark.xdist_group("demo")
def test_every_cookbook_query_finds_something(demo):
    queries = blocks("cookbook.md", "sql")
    assert len(queries) == 10
    for query in queries:
        assert len(evokedb.connect(demo).sql(query)), query


@pytest.mark.xdist_group("demo")
def test_the_worked_example_learns_the_planted_outcome(demo, monkeypatch):
    monkeypatch.setenv("EVOKEDB_WAREHOUSE", str(demo))
    (example,), names = blocks("training-sets.md", "python"), {}
    exec(example.replace("evokedb-data", str(demo)), names)
    assert names["scores"].mean() > 0.8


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
