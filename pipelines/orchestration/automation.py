"""The jobs, and the definitions that tie them to the sensor and the nightly schedule."""

from contextlib import closing

import dagster as dg

from pipelines.orchestration import runs
from pipelines.orchestration.assets import (
    DASHBOARDS,
    DATABASE,
    INBOX,
    DrawSite,
    dashboards_asset,
    recording_tables,
    warehouse_database,
)
from pipelines.orchestration.resources import Inbox
from pipelines.orchestration.sensor import tick
from pipelines.running import watch
from pipelines.running.ingest import run_sources

process_recording = dg.define_asset_job(
    runs.PROCESS, [recording_tables], executor_def=dg.in_process_executor
)
publish_warehouse = dg.define_asset_job(
    runs.PUBLISH, [DATABASE, DASHBOARDS], executor_def=dg.in_process_executor
)


@dg.op
def ingest_what_was_missed(context: dg.OpExecutionContext, inbox: Inbox) -> None:
    """Take every settled recording, complete or not. The sensor then publishes."""
    layout = inbox.layout()
    with runs.alive(layout, context.run_id, is_alone=True), closing(inbox.runner()) as runner:
        found = (watch.settled_part(each, inbox.settle_s) for each in inbox.look().found.sources)
        sources = [each for each in found if watch.has_settled(each, inbox.settle_s)]
        outcomes = run_sources(sources, layout, runner)
    context.log.info(f"Computed {sum(o.was_computed for o in outcomes)} of {len(outcomes)}.")
    if failed := [each for each in outcomes if each.was_computed and each.status == "failed"]:
        raise dg.Failure("\n".join(f"{o.recording_id} failed: {o.reason}" for o in failed[:20]))


@dg.job(executor_def=dg.in_process_executor)
def reconcile_inbox() -> None:
    ingest_what_was_missed()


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
