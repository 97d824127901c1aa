"""One tick of the sensor: start a batch of recordings, or publish the last one."""

import json
import time
from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass, field, replace

import dagster as dg

from pipelines.discovery.sources import Source
from pipelines.orchestration import runs
from pipelines.orchestration.assets import table_metadata
from pipelines.orchestration.notify import notify
from pipelines.orchestration.resources import RECORDINGS, Inbox
from pipelines.running import watch
from pipelines.running.index import stamp
from pipelines.running.ingest import load_subject_tables
from warehouse.layout import Layout
from warehouse.operating import ledger
from warehouse.operating.ledger import Trouble
from warehouse.publishing.publish import stored_contents
from warehouse.schema import TABLES
from warehouse.storage import commit_log, store

BATCH = 25
REPUBLISH_AFTER_S = 300
# The pause before a recording is asked for again doubles from the first to the second.
RETRY_AFTER_S = (15, 3600)
_REPORTS_PER_TICK = 25
_DYING = "The runs of {} keep dying or failing to launch. See them in Dagster; memory may be short."


@dataclass
class Cursor:
    """`requested` maps recordings that are not yet done to the state they were asked for in.

    `tries` gives how often that was, and when last.
    """

    requested: dict[str, str] = field(default_factory=dict)
    tries: dict[str, tuple[int, float]] = field(default_factory=dict)
    started: str = ""
    published: str = ""
    reported_until: str = ""

    def _unanswered(self, pending: dict[str, str | None]) -> dict[str, str]:
        return {key: seen for key, seen in self.requested.items() if pending.get(key) == seen}

    def asked_in_vain(self, pending: dict[str, str | None]) -> set[str]:
        """The recordings that were asked for twice or more with no result. Once may be bad luck."""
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
    ledger.beat(layout := inbox.layout(), inbox.interval_s)
    is_busy = False
    try:
        if is_busy := runs.is_busy(context.instance, layout):
            return dg.SensorResult(skip_reason="A batch is still running.")
        return _next_step(context, inbox, layout)
    except Exception as error:
        blind = Trouble("inbox", "fail", f"The daemon takes nothing from {inbox.folder}: {error}")
        ledger.update(layout, lambda each: each.code == blind.code, [blind])
        raise
    finally:
        ledger.beat(layout, inbox.interval_s)  # a first look at a large inbox takes long
        if inbox.notify:
            notify(inbox.notify, layout, context.log, is_busy=is_busy)


def _next_step(
    context: dg.SensorEvaluationContext, inbox: Inbox, layout: Layout
) -> dg.SensorResult:
    instance, stored = context.instance, json.loads(context.cursor or "{}")
    cursor = Cursor(**{name: stored[name] for name in vars(Cursor()) if name in stored})
    # `evokedb schedule` writes this file at each start, and a restart may have cut runs short.
    if cursor.started != (started := stamp(layout.dagster / "dagster.yaml")):
        cursor = Cursor(started=started, reported_until=cursor.reported_until)
    changes, failed_at_s = inbox.look(), _failed_publication_s(instance)
    for note in load_subject_tables(changes.found, layout):
        context.log.info(note)
    pending = watch.pending(changes.found.sources, layout, inbox.settle_s)
    newest = {key: commits[-1] for key, commits in commit_log.read(layout).items()}
    troubles = list(_unfinished(changes.found.sources, cursor.asked_in_vain(pending), newest))
    if failed_at_s is not None:
        troubles.append(Trouble("publication", "fail", "Publishing failed: see Dagster's run."))
    changes.note(troubles, replacing=("inbox", "publication"))
    changes.remember()

    state = store.digest(repr(stored_contents(layout)))
    is_retry_due = failed_at_s is not None and time.time() - failed_at_s > REPUBLISH_AFTER_S
    if newest and (cursor.published != state or is_retry_due):
        cursor.published, keys, requests = state, [], [dg.RunRequest(job_name=runs.PUBLISH)]
    else:
        keys = cursor.next_batch(pending)
        requests = [dg.RunRequest(job_name=runs.PROCESS, partition_key=key) for key in keys]
        for key in (key for key in keys if cursor.tries[key][0] > 1):
            context.log.warning(f"The last run of {key} gave no result. Trying again.")
    said = dict.fromkeys(each.sentence.rstrip(".") for each in ledger.written(layout))
    return dg.SensorResult(
        run_requests=requests,
        skip_reason=None if requests else "; ".join(list(said)[:10]) or "Nothing is new.",
        dynamic_partitions_requests=_partitions(instance, {*keys, *newest}, pending),
        asset_events=list(_unreported(instance, layout, newest.values(), cursor)),
        cursor=json.dumps(asdict(cursor)),
    )


def _unfinished(
    sources: list[Source], in_vain: set[str], newest: dict[str, store.Commit]
) -> Iterator[Trouble]:
    """Yield the recordings that still lack a file, and those whose runs leave no trace."""
    for source in sources:
        key, path, who = source.recording_id, source.paths[0], source.subject_id
        if source.awaits and key not in newest:
            yield Trouble.of_file(
                path, "incomplete", "wait", f"{key} waits for {source.awaits}", who, key
            )
        # A run that outlives its worker stores a failure, which the ledger has already.
        elif key in in_vain and not (key in newest and newest[key].is_transient):
            dying = Trouble.of_file(path, "run", "fail", _DYING.format(key), who, key)
            yield replace(dying, facts={"recording_id": key})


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
    records = instance.get_run_records(dg.RunsFilter(job_name=runs.PUBLISH), limit=1)
    failed = (each for each in records if not each.dagster_run.is_success)
    return next((each.update_timestamp.timestamp() for each in failed), None)


def _unreported(
    instance: dg.DagsterInstance, layout: Layout, newest: Collection[store.Commit], cursor: Cursor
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
