"""The jobs, the sensor that starts them, and the nightly reconciliation."""

import json
import time
from collections.abc import Collection
from contextlib import closing
from dataclasses import asdict, dataclass, field
from pathlib import Path

import dagster as dg

from pipelines.discovery.sources import Source, Waiting
from pipelines.orchestration import notify, runs
from pipelines.orchestration.assets import (
    DASHBOARDS,
    DATABASE,
    INBOX,
    DrawSite,
    dashboards_asset,
    recording_tables,
    table_metadata,
    warehouse_database,
)
from pipelines.orchestration.history import without_forgotten
from pipelines.orchestration.resources import RECORDINGS, Inbox
from pipelines.running import survey, watch
from pipelines.running.fingerprints import stamp
from pipelines.running.ingest import run_sources, unclaimed_notes
from warehouse.layout import Layout
from warehouse.operating import health
from warehouse.publishing.publish import stored_contents
from warehouse.schema import TABLES
from warehouse.storage import store

BATCH = 25
REPUBLISH_AFTER_S = 300
# The pause before a recording is asked for again doubles from the first to the second.
RETRY_AFTER_S = (15, 3600)
_REPORTS_PER_TICK = 25

process_recording = dg.define_asset_job(
    "process_recording", [recording_tables], executor_def=dg.in_process_executor
)
publish_warehouse = dg.define_asset_job(
    "publish_warehouse", [DATABASE, DASHBOARDS], executor_def=dg.in_process_executor
)


@dg.op
def ingest_what_was_missed(context: dg.OpExecutionContext, inbox: Inbox) -> None:
    """Take every settled recording, complete or not. The sensor then publishes."""
    layout = inbox.layout()
    with runs.alive(layout, context.run_id, is_alone=True), closing(inbox.runner()) as runner:
        found = inbox.scan()
        notes = found.notes + unclaimed_notes(found, inbox.choices())
        for note in without_forgotten(notes, found, layout):
            context.log.warning(note)
        sources = [source for source in found.sources if watch.has_settled(source, inbox.settle_s)]
        outcomes = run_sources(sources, layout, runner)
    context.log.info(f"Computed {sum(o.was_computed for o in outcomes)} of {len(outcomes)}.")
    if failed := [each for each in outcomes if each.was_computed and each.status == "failed"]:
        raise dg.Failure("\n".join(f"{o.recording_id} failed: {o.reason}" for o in failed[:20]))


@dg.job(executor_def=dg.in_process_executor)
def reconcile_inbox() -> None:
    ingest_what_was_missed()


@dataclass
class Cursor:
    """`requested` maps recordings that are not yet done to the state they were asked for in.

    `tries` gives how often that was, and when last. `idle` signs a state with nothing to do.
    """

    requested: dict[str, str] = field(default_factory=dict)
    tries: dict[str, tuple[int, float]] = field(default_factory=dict)
    started: str = ""
    published: str = ""
    reported_until: str = ""
    idle: str = ""

    def _unanswered(self, pending: dict[str, str | None]) -> dict[str, str]:
        return {key: seen for key, seen in self.requested.items() if pending.get(key) == seen}

    def asked_in_vain(self, pending: dict[str, str | None]) -> set[str]:
        """One lost run is bad luck, and two are a fault."""
        return {key for key in self._unanswered(pending) if self.tries.get(key, (1, 0))[0] > 1}

    def next_batch(self, pending: dict[str, str | None]) -> list[str]:
        """Choose what is new, and what was asked for in vain long enough ago."""
        self.requested = self._unanswered(pending)
        self.tries = {key: self.tries.get(key, (1, 0)) for key in self.requested}
        keys: list[str] = []
        for key, state in pending.items():
            n_tries, last_s = self.tries.get(key, (0, 0))
            pause_s = min(RETRY_AFTER_S[0] * 2 ** min(n_tries - 1, 20), RETRY_AFTER_S[1])
            if state and time.time() - last_s >= pause_s and len(keys) < BATCH:
                self.requested[key], self.tries[key] = state, (n_tries + 1, time.time())
                keys.append(key)
        return keys


def tick(context: dg.SensorEvaluationContext, inbox: Inbox) -> dg.SensorResult:
    layout = inbox.layout()
    health.beat(layout, inbox.interval_s, health.daemon_fault(layout))
    try:
        return _next_step(context, inbox, layout)
    except Exception as error:
        reason = f"The daemon takes nothing from {inbox.folder}: {error}"
        health.beat(layout, inbox.interval_s, reason)
        failure: notify.Failure = {"kind": "inbox", "reason": reason}
        notify.notify(inbox.notify, [failure], layout, context.log, are_all=False)
        raise


def _next_step(
    context: dg.SensorEvaluationContext, inbox: Inbox, layout: Layout
) -> dg.SensorResult:
    """Start one batch of recordings, or publish the last one. Batches never overlap."""
    instance, folder = context.instance, [Path(inbox.folder)]
    if runs.is_busy(instance, layout):
        return dg.SensorResult(skip_reason="A batch is still running.")
    cursor = Cursor(**json.loads(context.cursor or "{}"))
    # `evokedb schedule` writes this file at each start, and a restart may have cut runs short.
    if cursor.started != (started := stamp(layout.dagster / "dagster.yaml")):
        cursor = Cursor(started=started, reported_until=cursor.reported_until)
    contents, failed_at_s = stored_contents(layout), _failed_publication_s(instance)
    choices = inbox.choices()
    # A folder that is gone signs like an empty one.
    files = survey.signature(folder, choices, layout), folder[0].is_dir()
    signed = store.digest(repr((files, contents)))
    if signed == cursor.idle and failed_at_s is None and not health.daemon_fault(layout):
        return dg.SensorResult(skip_reason="Nothing has changed.")

    found = inbox.scan()
    incomplete = [
        Waiting(each.paths[0], f"{each.recording_id} waits for {each.awaits}", each.subject_id)
        for each in found.sources
        if each.awaits and each.recording_id not in contents.versions
    ]
    pending = watch.pending(found.sources, layout, inbox.settle_s)
    newest = [store.read_commit(layout, key, own[-1]) for key, own in contents.versions.items()]
    dying = _dying(found.sources, cursor.asked_in_vain(pending), newest)
    watch.note_held(layout, folder, found, [*incomplete, *dying.values()])

    state = store.digest(repr((contents, [stamp(path) for path in found.subject_tables])))
    is_retry_due = failed_at_s is not None and time.time() - failed_at_s > REPUBLISH_AFTER_S
    requests, keys = [], []
    if contents.versions and (cursor.published != state or is_retry_due):
        cursor.published = state
        requests.append(dg.RunRequest(job_name=publish_warehouse.name))
    else:
        keys = cursor.next_batch(pending)
        requests += [dg.RunRequest(job_name=process_recording.name, partition_key=k) for k in keys]
        for key in (key for key in keys if cursor.tries[key][0] > 1):
            context.log.warning(f"The last run of {key} gave no result. Trying again.")

    events = _unreported(instance, layout, newest, cursor)
    partitions = _partitions(instance, {*keys, *contents.versions}, pending)
    notes = [*found.faults.values(), *found.notes, *unclaimed_notes(found, choices)]
    notes += [f"{each.what}." for each in incomplete]
    notes = without_forgotten(notes[:10], found, layout)

    # This comes last, since it takes an earlier fault of the tick for mended.
    fault = None if failed_at_s is None else "Publishing failed: see Dagster's run."
    health.beat(layout, inbox.interval_s, fault)
    failures = notify.failures_of(newest, found.faults, dying, fault)
    are_told = notify.notify(inbox.notify, failures, layout, context.log)
    is_reported = all(each.ingested_at <= cursor.reported_until for each in newest)
    is_idle = are_told and is_reported and not (requests or pending)
    cursor.idle = signed if is_idle and survey.covers(folder, found) else ""
    return dg.SensorResult(
        run_requests=requests,
        skip_reason=None if requests else " ".join(notes) or "Nothing is new.",
        dynamic_partitions_requests=partitions,
        asset_events=list(events),
        cursor=json.dumps(asdict(cursor)),
    )


def _dying(
    sources: list[Source], in_vain: set[str], newest: list[store.Commit]
) -> dict[str, Waiting]:
    """The recordings whose runs leave no trace. One that outlives its worker stores a failure."""
    unseen = in_vain - {commit.recording_id for commit in newest if commit.is_transient}
    what = (
        "The runs of {} keep dying or failing to launch. See them in Dagster; memory may be short."
    )
    return {
        key: Waiting(source.paths[0], what.format(key), source.subject_id, is_fault=True)
        for source in sources
        if (key := source.recording_id) in unseen
    }


def _partitions(
    instance: dg.DagsterInstance, needed: set[str], pending: Collection[str]
) -> list[dg.AddDynamicPartitionsRequest | dg.DeleteDynamicPartitionsRequest]:
    known = set(instance.get_dynamic_partitions(str(RECORDINGS.name)))
    added, gone = sorted(needed - known), sorted(known - needed - set(pending))
    return [
        *([RECORDINGS.build_add_request(added)] if added else []),
        *([RECORDINGS.build_delete_request(gone)] if gone else []),
    ]


def _failed_publication_s(instance: dg.DagsterInstance) -> float | None:
    """When the last publication failed, if it did."""
    records = instance.get_run_records(dg.RunsFilter(job_name=publish_warehouse.name), limit=1)
    failed = (each for each in records if not each.dagster_run.is_success)
    return next((each.update_timestamp.timestamp() for each in failed), None)


def _unreported(
    instance: dg.DagsterInstance, layout: Layout, newest: list[store.Commit], cursor: Cursor
) -> list[dg.AssetMaterialization]:
    """Announce versions that were committed outside a partition's run, oldest first."""
    fresh = sorted(
        (c for c in newest if c.ingested_at > cursor.reported_until), key=lambda c: c.ingested_at
    )
    events = []
    for commit in fresh[:_REPORTS_PER_TICK]:
        cursor.reported_until = commit.ingested_at
        if commit.status == "failed":
            continue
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


def build_definitions(inbox: Inbox, draw_site: DrawSite) -> dg.Definitions:
    sensor = dg.sensor(
        name="watch_inbox",
        jobs=[process_recording, publish_warehouse],
        # The daemon looks every 5 s, and would find a sensor of exactly 5 s due every other time.
        minimum_interval_seconds=max(inbox.interval_s - 1, 1),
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
        assets=[INBOX, recording_tables, warehouse_database, dashboards_asset(draw_site)],
        jobs=[process_recording, publish_warehouse, reconcile_inbox],
        sensors=[sensor],
        schedules=[nightly],
        resources={"inbox": inbox},
    )
