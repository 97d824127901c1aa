"""The jobs, the sensor that starts them, and the nightly reconciliation."""

import json
import time
from contextlib import closing
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime, timedelta

import dagster as dg

from pipelines.orchestration.assets import (
    DASHBOARDS,
    DATABASE,
    DrawSite,
    dashboards_asset,
    recording_tables,
    table_metadata,
    warehouse_database,
)
from pipelines.orchestration.resources import RECORDINGS, Inbox
from pipelines.running import watch
from pipelines.running.fingerprints import stamp
from pipelines.running.ingest import run_sources, unclaimed_notes
from warehouse import store
from warehouse.layout import Layout
from warehouse.publish import stored_contents
from warehouse.schema import TABLES

BATCH = 25
REPUBLISH_AFTER_S = 300
_REPORTS_PER_TICK = 25
_UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
]

process_recording = dg.define_asset_job(
    "process_recording", [recording_tables], executor_def=dg.in_process_executor
)
publish_warehouse = dg.define_asset_job(
    "publish_warehouse", [DATABASE, DASHBOARDS], executor_def=dg.in_process_executor
)


@dg.op
def ingest_what_was_missed(context: dg.OpExecutionContext, inbox: Inbox) -> None:
    """Take every settled recording, complete or not. The sensor then publishes."""
    found = inbox.scan()
    for note in found.notes + unclaimed_notes(found, inbox.choices()):
        context.log.warning(note)
    sources = [source for source in found.sources if watch.has_settled(source, inbox.settle_s)]
    with closing(inbox.runner()) as runner:
        outcomes = run_sources(sources, inbox.layout(), runner)
    context.log.info(f"Computed {sum(o.was_computed for o in outcomes)} of {len(outcomes)}.")


@dg.job(executor_def=dg.in_process_executor)
def reconcile_inbox() -> None:
    ingest_what_was_missed()


@dataclass
class Cursor:
    """`requested` maps recordings that are not yet done to the state they were asked for in."""

    requested: dict[str, str] = field(default_factory=dict)
    started: str = ""
    published: str = ""
    reported_until: str = ""


def tick(context: dg.SensorEvaluationContext, inbox: Inbox) -> dg.SensorResult:
    """Start one batch of recordings, or publish the last one. Batches never overlap."""
    if _is_busy(context.instance, inbox):
        return dg.SensorResult(skip_reason="A batch is still running.")
    layout, found = inbox.layout(), inbox.scan()
    cursor = Cursor(**json.loads(context.cursor or "{}"))
    # `evokedb schedule` writes this file at each start, and a restart may have cut runs short.
    if cursor.started != (started := stamp(layout.dagster / "dagster.yaml")):
        cursor = Cursor(started=started, reported_until=cursor.reported_until)
    contents = stored_contents(layout)
    state = store.digest(repr((contents, [stamp(path) for path in found.subject_tables])))
    pending = watch.pending(found.sources, layout, inbox.settle_s)
    cursor.requested = {
        key: seen for key, seen in cursor.requested.items() if pending.get(key) == seen
    }

    requests, keys = [], []
    if contents.versions and (cursor.published != state or _must_republish(context.instance)):
        cursor.published = state
        requests.append(dg.RunRequest(job_name=publish_warehouse.name))
    else:
        keys = [key for key in pending if key not in cursor.requested][:BATCH]
        cursor.requested |= {key: pending[key] for key in keys}
        requests += [
            dg.RunRequest(job_name=process_recording.name, partition_key=key) for key in keys
        ]

    known = set(context.instance.get_dynamic_partitions(str(RECORDINGS.name)))
    added, gone = {*keys, *contents.versions} - known, known - {*contents.versions, *pending}
    partitions: list[dg.AddDynamicPartitionsRequest | dg.DeleteDynamicPartitionsRequest] = []
    partitions += [RECORDINGS.build_add_request(sorted(added))] if added else []
    partitions += [RECORDINGS.build_delete_request(sorted(gone))] if gone else []
    events = _unreported(context.instance, layout, contents.versions, cursor)
    waiting = [f"{s.recording_id} waits for {s.awaits}." for s in found.sources if s.awaits]
    notes = [*found.notes, *unclaimed_notes(found, inbox.choices()), *waiting]
    return dg.SensorResult(
        run_requests=requests,
        skip_reason=None if requests else " ".join(notes[:10]) or "Nothing is new.",
        dynamic_partitions_requests=partitions,
        asset_events=list(events),
        cursor=json.dumps(asdict(cursor)),
    )


def _is_busy(instance: dg.DagsterInstance, inbox: Inbox) -> bool:
    # A run whose machine died stays "started" for ever, and must not stop all later batches.
    since = datetime.now(UTC) - timedelta(seconds=4 * inbox.timeout_s)
    return any(
        instance.get_run_ids(
            dg.RunsFilter(job_name=job.name, statuses=_UNFINISHED, updated_after=since), limit=1
        )
        for job in (process_recording, publish_warehouse)
    )


def _must_republish(instance: dg.DagsterInstance) -> bool:
    records = instance.get_run_records(dg.RunsFilter(job_name=publish_warehouse.name), limit=1)
    return any(
        not record.dagster_run.is_success
        and time.time() - record.update_timestamp.timestamp() > REPUBLISH_AFTER_S
        for record in records
    )


def _unreported(
    instance: dg.DagsterInstance, layout: Layout, versions: dict[str, list[int]], cursor: Cursor
) -> list[dg.AssetMaterialization]:
    """Announce versions that were committed outside a partition's run, oldest first."""
    newest = (store.read_commit(layout, key, numbers[-1]) for key, numbers in versions.items())
    fresh = sorted(
        (c for c in newest if c.ingested_at > cursor.reported_until), key=lambda c: c.ingested_at
    )
    events = []
    for commit in fresh[:_REPORTS_PER_TICK]:
        cursor.reported_until = commit.ingested_at
        own = dg.AssetRecordsFilter(
            dg.AssetKey("recordings"), asset_partitions=[commit.recording_id]
        )
        records = instance.fetch_materializations(own, limit=1).records
        last = records[0].asset_materialization if records else None
        if last is None or last.metadata.get("version") != dg.MetadataValue.int(commit.version):
            events += [
                dg.AssetMaterialization(
                    table,
                    metadata=table_metadata(layout, commit, table),
                    partition=commit.recording_id,
                )
                for table in TABLES
            ]
    return events


def build_definitions(inbox: Inbox, draw_site: DrawSite, interval_s: int) -> dg.Definitions:
    sensor = dg.sensor(
        name="watch_inbox",
        jobs=[process_recording, publish_warehouse],
        minimum_interval_seconds=interval_s,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )(tick)
    nightly = dg.ScheduleDefinition(
        name="nightly_reconciliation",
        job=reconcile_inbox,
        cron_schedule="0 3 * * *",
        execution_timezone=inbox.timezone or "UTC",
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    return dg.Definitions(
        assets=[recording_tables, warehouse_database, dashboards_asset(draw_site)],
        jobs=[process_recording, publish_warehouse, reconcile_inbox],
        sensors=[sensor],
        schedules=[nightly],
        resources={"inbox": inbox},
    )
