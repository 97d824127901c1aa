import contextlib
import io
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import polars as pl
import pytest
import uvicorn

from evokedb._server import create_app
from tests.helpers import free_port, ingest, wait_for, write_oddball
from warehouse.layout import locate
from warehouse.publishing import database, spare
from warehouse.querying.sandbox import Limits


@contextlib.contextmanager
def serving(warehouse, limits, token=None):
    app = create_app(locate(warehouse), limits, token)
    # By default both ends drop an idle connection after 5 s, and the client may lose that race.
    config = uvicorn.Config(app, port=free_port(), log_level="error", timeout_keep_alive=600)
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        wait_for(lambda: server.started, 30)
        with httpx.Client(
            base_url=f"http://127.0.0.1:{config.port}", timeout=120, trust_env=False
        ) as client:
            yield client
    finally:
        server.should_exit = True
        thread.join()


@pytest.fixture(scope="module")
def client(cohort):
    with serving(cohort, Limits(seconds=2, rows=100, memory_mb=128)) as own:
        yield own


def test_each_route_answers_in_each_format(client):
    assert client.get("/api/health").json()["n_recordings"] == 14
    assert client.get("/api/recordings", params={"subject": "cut"}).json()[0]["qc_status"] == "fail"
    assert (
        client.get(
            "/api/catalog", params={"search": "bedside n1 verdict", "format": "csv"}
        ).text.count("\n")
        == 2
    )
    for file_format, read in (("parquet", pl.read_parquet), ("arrow", pl.read_ipc_stream)):
        reply = client.get(
            "/api/features",
            params={"name": "oddball__p3_sme_uv", "subject": "000", "format": file_format},
        )
        assert read(io.BytesIO(reply.content)).shape == (2, 5)
    assert client.post("/api/sql", json={"sql": "select ? as a", "parameters": ["'"]}).json() == [
        {"a": "'"}
    ]
    assert "/api/sql" in client.get("/openapi.json").json()["paths"]


def test_a_cut_result_says_so(client):
    for n_rows, expected in ((100, (200, "false")), (10**12, (206, "true"))):
        reply = client.get("/api/sql", params={"sql": f"from range({n_rows})"})
        assert (reply.status_code, reply.headers["x-truncated"], len(reply.json())) == (
            *expected,
            100,
        )


@pytest.mark.parametrize(
    "statement",
    [
        "delete from epochs",
        "create temp table t as select 1",
        "copy (select 1) to '{folder}/out.csv'",
        "from read_csv('{folder}/private.csv')",
        "from '{folder}/private.csv'",
        "from query('select 1')",
        "select * from enable_logging()",
        "from duckdb_databases",
        "load json",
        "set memory_limit = '9GB'",
        "select 1; select 2",
        "select count(*) from range(1000000) a, range(1000000) b where a.range + b.range = -1",
        "select list(range) from range(200000000)",
    ],
)
@pytest.mark.slow
def test_writes_files_settings_and_runaways_are_refused(client, tmp_path, statement):
    (tmp_path / "private.csv").write_text("a\nhidden\n")
    reply = client.post("/api/sql", json={"sql": statement.format(folder=tmp_path)})
    assert reply.status_code == 400
    assert "hidden" not in reply.text
    assert "range(1000000) a" not in statement or "--max-seconds" in reply.text
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.slow
def test_a_page_is_drawn_when_it_is_asked_for(own_cohort):
    with serving(own_cohort, Limits()) as client:
        assert [client.get(path).status_code for path in ("/nothing", "/people/x.html")] == [
            404
        ] * 2
        assert "Cohort quality" in client.get("/").text
        assert client.get("/paradigms/gonogo.html").is_success
    assert {path.name for path in own_cohort.rglob("*.html")} == {"index.html", "gonogo.html"}


def test_the_host_header_and_the_token_are_checked(cohort):
    with serving(cohort, Limits(), token="secret") as client:
        bearer = {"Authorization": "Bearer secret"}
        assert client.get("/api/health").status_code == 401
        assert (
            client.get("/index.html", headers={"Authorization": "Bearer wrong"}).status_code == 401
        )
        assert (
            client.get("/api/health", headers=bearer | {"Host": "elsewhere.example"}).status_code
            == 400
        )
        assert client.get("/api/health", headers=bearer).is_success
        assert client.get("/api/health", auth=("anyone", "secret")).is_success


@pytest.mark.slow
def test_twenty_clients_see_only_whole_states_while_ingestion_runs(
    own_cohort, tmp_path, monkeypatch
):
    counts = "select (select count(*) from recordings) as n, count(*) as n_epochs from epochs"
    seen = set()
    monkeypatch.setattr(spare, "MIN_BYTES", 0)
    with serving(own_cohort, Limits(seconds=60)) as client, ThreadPoolExecutor(20) as pool:

        def ask(_=None):
            (row,) = client.post("/api/sql", json={"sql": counts}).raise_for_status().json()
            return row["n"], row["n_epochs"]

        def amid_queries(step):
            def run(*arguments, **options):
                answers = pool.map(ask, range(20))
                seen.add(next(answers))
                step(*arguments, **options)
                seen.update(answers)

            return run

        # The clients crowd in while the new rows are loaded, and while the file is replaced.
        monkeypatch.setattr(database, "load", amid_queries(database.load))
        monkeypatch.setattr(spare, "swap_in", amid_queries(spare.swap_in))
        n, n_epochs = ask()
        for subject in "xy":
            ingest(write_oddball(tmp_path / "new", subject), own_cohort)
        seen.update(pool.map(ask, range(20)))
    assert seen == {(n + k, n_epochs + 50 * k) for k in range(3)}


def test_times_beyond_the_calendar_are_values_and_a_repeated_parameter_is_refused(client):
    times = "select 'infinity'::timestamp as a, ['-infinity'::date] as b, date '12000-01-01' as c"
    assert client.get("/api/sql", params={"sql": times}).json() == [
        {"a": "9999-12-31T23:59:59.999999", "b": ["0001-01-01"], "c": "12000-01-01"}
    ]
    assert client.get("/api/sql", params={"sql": "select to_years(100000000)"}).status_code == 400
    assert client.get("/api/recordings?subject=000&subject=001").status_code == 400


@pytest.mark.parametrize("path", ["/nothing", "/people/sub-nobody.html", "/a/b/c/"])
def test_an_unknown_page_has_a_way_back(client, path):
    reply = client.get(path)
    assert (reply.status_code, reply.headers["content-type"][:9]) == (404, "text/html")
    link = reply.text.partition('<a href="')[2].partition('"')[0]
    assert reply.url.join(link).path == "/index.html"
    assert client.get(f"/api{path}").json() == {"detail": "Not Found"}
