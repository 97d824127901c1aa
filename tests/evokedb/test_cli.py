import json
import sys

import polars as pl
import pytest
from typer.main import get_command

from evokedb.cli import app, main
from tests.helpers import DATA, cli, ingest, needs_data, process, sql, write_oddball
from warehouse.layout import locate
from warehouse.storage import store


@pytest.fixture
def run(monkeypatch, capfd):
    """Run a command in this process, and return its exit status, output and errors."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["evokedb", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capfd.readouterr()

    return call


@pytest.mark.slow
def test_one_bad_file_gives_exit_1_and_the_rest_land(tmp_path):
    write_oddball(tmp_path / "bids", "good")
    (bad := write_oddball(tmp_path / "bids", "bad")).write_text("not an EDF" * 40)
    (tmp_path / "features.py").write_text("raise SystemExit('the wrong features')")
    done = cli("ingest", "bids", cwd=tmp_path)
    assert (done.returncode, bad.name in done.stderr) == (1, True)
    rows = json.loads(
        cli(
            "query",
            "select subject_id, status from recordings order by all",
            "--format",
            "json",
            cwd=tmp_path,
        ).stdout
    )
    assert rows == [
        {"subject_id": "bad", "status": "failed"},
        {"subject_id": "good", "status": "ok"},
    ]


def test_only_stored_recordings_count_as_unchanged(tmp_path, layout, run):
    process(write_oddball(tmp_path / "in/a", "a"), layout)
    (tmp_path / "in/b").mkdir()
    (tmp_path / "in/b/evokedb-manifest.csv").write_text("file,paradigm\nx.edf,odball\n")
    code, said, _ = run("ingest", tmp_path / "in", "--warehouse", layout.root)
    assert (code, said) == (1, "2 found: 1 ok, 1 failed. 0 computed, 1 unchanged.\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ingest", "nowhere"], "no such file"),
        (["ingest", ".", "--paradigm", "odball"], "Did you mean oddball"),
        (["ingest", ".", "--timezone", "Mars"], "No time zone"),
        (["query", "selec 1"], "syntax error"),
        (["training-set", "nowhere.csv"], "no such file"),
        (["forget", "0000"], "Did you mean 000"),
        (["controls", "contrl"], "Did you mean control"),
        (["serve", "--host", "0.0.0.0"], "needs a token"),
        (["demo"], "must not join them"),
    ],
)
@pytest.mark.slow
def test_a_bad_call_gives_exit_2_and_a_way_out(run, cohort, arguments, message):
    code, out, errors = run(*arguments, "--warehouse", cohort)
    assert (code, out) == (2, "")
    assert message in errors


def test_query_writes_each_format(run, cohort, tmp_path):
    query = [
        "query",
        "select '007' as id, 1.5 as n, ['a'] as names, to_timestamp(0) as at",
        "--warehouse",
        cohort,
    ]
    assert run(*query)[1].splitlines()[2].split()[:2] == ["007", "1.5"]
    assert run(*query, "--format", "csv")[1].splitlines()[1].startswith('007,1.5,"[""a""]",1970')
    assert json.loads(run(*query, "--format", "json")[1]) == [
        {"id": "007", "n": 1.5, "names": ["a"], "at": "1970-01-01T00:00:00+00:00"}
    ]
    run(*query, "--out", tmp_path / "x.parquet")
    assert pl.read_parquet(tmp_path / "x.parquet")["id"].item() == "007"


@pytest.mark.slow
def test_status_catalog_and_training_set_report_what_matters(
    run, own_cohort, tmp_path, monkeypatch
):
    monkeypatch.setenv("EVOKEDB_WAREHOUSE", str(own_cohort))
    assert "sub-cut_ses-01_task-oddball failed" in run("status")[1]
    assert "gonogo__nogo_gfp_recovery_ms" in run("catalog", "recovery")[1]
    assert "noise_floor_recovery_ms" in run("catalog", "--columns", "sustained")[1]
    (tmp_path / "labels.csv").write_text(
        "subject_id,as_of,recorded_at\n007,2027-01-01,3\n7,2027-01-01,4\n"
    )
    code, _, errors = run("training-set", tmp_path / "labels.csv", "--out", tmp_path / "set.csv")
    assert (code, "have no recording: 7" in errors) == (0, True)
    assert (
        run("training-set", tmp_path / "set.csv.manifest.json")[1]
        == (tmp_path / "set.csv").read_text()
    )
    assert (
        (tmp_path / "set.csv")
        .read_text()
        .startswith("subject_id,as_of,label_recorded_at,session_id")
    )
    assert "dropped the zeros of 007" in run("import-subjects", tmp_path / "labels.csv")[2]


def test_the_check_fails_until_a_failure_is_dismissed_and_the_database_is_sound(
    run, tmp_path, layout, monkeypatch
):
    def check(*options):
        code, out, _ = run("status", "--check", "--json", *options)
        problems = json.loads(out)["problems"]
        assert code == bool(problems)
        return " ".join(problems)

    monkeypatch.setenv("EVOKEDB_WAREHOUSE", str(layout.root))
    name, edf = "sub-a_ses-01_task-oddball", write_oddball(tmp_path / "bids", "a")
    for junk in ("no EDF", "still no EDF"):
        edf.write_text(junk)
        process(edf, layout)
        assert check() == f"{name} failed."
        assert run("dismiss", name)[0] == 0
        assert check() == ""
    assert process(edf, layout, timezone="Asia/Tokyo")[name].was_computed
    assert f"{name} failed (dismissed)" in run("status")[1]
    assert f"Did you mean {name}" in run("dismiss", name[:-1])[2]
    assert "has been behind" in check("--max-wait-hours", 0)
    layout.database.write_text("junk")
    assert ("cannot be opened" in check(), run("status")[0]) == (True, 0)
    layout.database.unlink()
    assert "cannot be opened" in check()
    run("rebuild")
    assert check("--max-wait-hours", 0) == ""


def test_status_and_inspect_give_a_summary_first_and_everything_on_request(run, tmp_path, layout):
    for subject in "abcdefg":
        write_oddball(tmp_path / "good", subject, n=4)
        write_oddball(tmp_path / "bad", subject, n=4).write_text("no EDF")
    process(tmp_path / "bad", layout)
    brief, whole = (run("status", "--warehouse", layout.root, *o)[1] for o in ((), ["--all"]))
    assert brief.splitlines()[0].endswith("7 recordings, 7 versions; 7 failed")
    assert (brief.count("failed:"), "And 2 more" in brief, whole.count("failed:")) == (5, True, 7)
    brief, whole = (run("inspect", tmp_path / "good", *o)[1] for o in ((), ["--all"]))
    assert brief.startswith("7 files")
    assert (brief.count("  signal "), whole.count("  signal ")) == (1, 7)


@needs_data
def test_every_format_file_can_be_inspected(run):
    code, out, errors = run("inspect", DATA / "formats")
    assert (code, out.count("  signal "), errors.count("Error:")) == (1, 25, 1)
    assert "testmff.mff holds averages" in errors
    assert "taken from trigger channel Status" in out


@needs_data
def test_a_starter_paradigm_ingests_as_written(run, tmp_path, layout):
    folder = DATA / "headband-bids/sub-04"
    assert run("inspect", folder, "--write-paradigm", tmp_path / "mine.toml")[0] == 0
    assert [
        outcome.status for outcome in process(folder, layout, tmp_path / "mine.toml").values()
    ] == ["ok"]


@pytest.mark.slow
def test_forget_erases_a_subject_everywhere_and_for_good(run, tmp_path, layout, monkeypatch):
    monkeypatch.setenv("EVOKEDB_WAREHOUSE", str(layout.root))
    for subject in ("zq81x", "stays"):
        write_oddball(tmp_path / "bids", subject)
    process(tmp_path / "bids", layout)
    edf = write_oddball(tmp_path / "bids", "zq81x", p3_uv=3)
    process(tmp_path / "bids", layout)
    (tmp_path / "people.csv").write_text("subject_id,as_of,cpc\nzq81x,2027-01-01,4\n")
    run("import-subjects", tmp_path / "people.csv")
    run("training-set", tmp_path / "people.csv", "--out", tmp_path / "set.csv")
    run("dashboard", "--out", tmp_path / "site")

    assert run("forget", "zq81x")[0] == 0
    assert (
        process(edf, layout, subject="renamed")["sub-renamed_ses-01_task-oddball"].status
        == "forgotten"
    )
    process(tmp_path / "bids", layout)
    run("import-subjects", tmp_path / "people.csv")
    for path in [*layout.root.rglob("*"), *(tmp_path / "site").rglob("*")]:
        assert "zq81x" not in path.name
        assert path.is_dir() or b"zq81x" not in path.read_bytes(), path
    assert list(store.versions(locate())) == ["sub-stays_ses-01_task-oddball"]
    assert sql(layout.root, "select subject_id from subjects").rows() == [("stays",)]
    assert run("verify")[0] == 0


def test_no_command_drops_the_first_of_two_values(run):
    for name, command in get_command(app).commands.items():
        for option in command.params:
            if option.param_type_name == "option" and not (option.multiple or option.is_flag):
                code, _, said = run(name, option.opts[0], "1", f"{option.opts[0]}=2")
                assert (code, f"{option.opts[0]} was given twice" in said) == (2, True)
    assert "given twice" in run("forget", "a", "--block", "--no-block")[2]
    assert "holds no warehouse" in run("status", "--warehouse", "x", "--warehouse", "x")[2]


@pytest.mark.slow
def test_a_page_that_cannot_be_drawn_keeps_no_page_of_the_forgotten(run, tmp_path, layout):
    for subject in ("zq81x", "stays"):
        write_oddball(tmp_path / "bids", subject)
    ingest(tmp_path / "bids", layout.root)
    run("dashboard", "--warehouse", layout.root)
    (layout.site / "index.html").unlink()
    (layout.site / "index.html").mkdir()
    code, _, said = run("forget", "zq81x", "--warehouse", layout.root)
    assert (code, "not drawn again" in said) == (0, True)
    files = [path for path in layout.site.rglob("*") if path.is_file()]
    assert not any(b"zq81x" in path.name.encode() + path.read_bytes() for path in files)
    assert (layout.site / "people/sub-stays.html") in files
