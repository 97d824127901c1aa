"""One asset per table, computed in one pass per recording; then the database and the pages."""

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import dagster as dg

from pipelines.orchestration import runs
from pipelines.orchestration.resources import RECORDINGS, Inbox
from pipelines.running.ingest import publish_found, run_sources
from pipelines.running.plan import Outcome
from pipelines.running.watch import settled_part
from warehouse.connection import reading
from warehouse.errors import WarehouseError
from warehouse.layout import Layout
from warehouse.operating.upkeep import table_faults
from warehouse.schema import TABLES
from warehouse.storage import store

DrawSite = Callable[[Layout], Path]
Results = Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult]

DATABASE = "warehouse_database"
DASHBOARDS = "dashboards"
INBOX = dg.AssetSpec(
    "eeg_inbox", description="The watched folder of recordings.", group_name="evokedb_sources"
)
_CHECKS = {
    "schema": "Each table that was written has only its declared columns, with their types.",
    "unique_keys": "No table that was written repeats a key.",
}


def table_metadata(layout: Layout, commit: store.Commit, table: str) -> dict[str, Any]:
    import pyarrow.parquet as pq

    folder = store.folder(layout, commit.recording_id, commit.version)
    path = folder / f"{table}.parquet"
    metadata: dict[str, Any] = {
        "dagster/partition_row_count": pq.read_metadata(path).num_rows if path.is_file() else 0,
        "status": commit.status,
        "version": commit.version,
    }
    if table == "epochs" and path.is_file():
        accepted = pq.ParquetFile(path).read(["is_accepted"])["is_accepted"].to_pylist()
        metadata["accepted_share"] = sum(accepted) / len(accepted)
    return metadata | ({"reason": commit.reason} if commit.reason else {})


def _spec(name: str) -> dg.AssetSpec:
    columns = [dg.TableColumn(c.name, c.type, c.meaning) for c in TABLES[name].columns]
    return dg.AssetSpec(
        name,
        description=TABLES[name].meaning,
        deps=[INBOX.key],
        group_name="evokedb_tables",
        kinds={"parquet"},
        metadata={"dagster/column_schema": dg.TableSchema(columns)},
    )


@dg.multi_asset(
    specs=list(map(_spec, TABLES)),
    check_specs=[
        dg.AssetCheckSpec(k, asset="recordings", description=v) for k, v in _CHECKS.items()
    ],
    partitions_def=RECORDINGS,
    retry_policy=dg.RetryPolicy(max_retries=2, delay=20, backoff=dg.Backoff.EXPONENTIAL),
)
def recording_tables(context: dg.AssetExecutionContext, inbox: Inbox) -> Results:
    layout, key = inbox.layout(), context.partition_key
    with runs.alive(layout, context.run.run_id), closing(inbox.runner()) as runner:
        runner.warm_up(1)
        found = (changes := inbox.look()).found
        own = [settled_part(s, inbox.settle_s) for s in found.sources if s.recording_id == key]
        outcomes = run_sources(own, layout, runner)
        outcomes += [Outcome.of(key, each) for each in changes.standing if each.recording_id == key]
        if not outcomes:
            raise dg.Failure(f"{key} is not in {inbox.folder}.", allow_retries=False)
        (outcome,) = outcomes
        # The last of a batch publishes, which spares the wait for another tick and another run.
        if len(runs.unfinished(context.instance, context.job_name)) <= 1:
            with suppress(WarehouseError):  # the next run tries again, and reports it
                publish_found(found, layout)
    if outcome.note:
        context.log.warning(outcome.note)
    commit = store.latest(layout, key)
    # A bad file waits until it changes. Only what may pass next time is retried.
    if commit is None or outcome.status not in ("ok", "skipped"):
        raise dg.Failure(f"{key} failed: {outcome.reason}", allow_retries=outcome.is_transient)
    for table in TABLES:
        yield dg.MaterializeResult(asset_key=table, metadata=table_metadata(layout, commit, table))
    for check, tables in table_faults(layout, commit).items():
        yield dg.AssetCheckResult(
            asset_key="recordings", check_name=check, passed=not tables, metadata={"tables": tables}
        )


@dg.asset(
    name=DATABASE,
    deps=list(TABLES),
    group_name="evokedb_published",
    kinds={"duckdb"},
    check_specs=[
        dg.AssetCheckSpec(
            "recording_qc", asset=DATABASE, description="No recording fails quality control."
        )
    ],
)
def warehouse_database(context: dg.AssetExecutionContext, inbox: Inbox) -> Results:
    """warehouse.duckdb, with the norms and views."""
    with runs.alive(layout := inbox.layout(), context.run.run_id):
        for note in publish_found(inbox.look().found, layout):
            context.log.warning(note)
    with reading(layout) as connection:
        sql = "select qc_status, count(*) from recording_qc group by qc_status"
        counts = dict(connection.execute(sql).fetchall())
        sql = "select recording_id, reasons from recording_qc where qc_status = 'fail' limit 50"
        failing = dict(connection.execute(sql).fetchall())
    check = dg.AssetCheckResult(
        check_name="recording_qc",
        passed=not failing,
        severity=dg.AssetCheckSeverity.WARN,
        metadata={"failing": dg.MetadataValue.json(failing)},
    )
    metadata = {"dagster/row_count": sum(counts.values())} | {
        f"qc_{k}": n for k, n in counts.items()
    }
    yield dg.MaterializeResult(metadata=metadata, check_results=[check])


def dashboards_asset(draw_site: DrawSite) -> dg.AssetsDefinition:
    @dg.asset(name=DASHBOARDS, deps=[DATABASE], group_name="evokedb_published")
    def dashboards(context: dg.AssetExecutionContext, inbox: Inbox) -> dg.MaterializeResult[None]:
        """The static site."""
        with runs.alive(inbox.layout(), context.run.run_id):
            index = draw_site(inbox.layout())
        return dg.MaterializeResult(metadata={"index": dg.MetadataValue.path(index)})

    return dashboards
