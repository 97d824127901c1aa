"""Process what is new or changed, and publish it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from features.labels import slug
from pipelines.discovery import icare
from pipelines.discovery.bids import entities
from pipelines.discovery.manifest import MANIFEST_NAME
from pipelines.discovery.scan import names_in
from pipelines.discovery.sites import SITE
from pipelines.discovery.sources import Choices, Found, Source
from pipelines.running import DEFAULT_TIMEOUT_S
from pipelines.running.changes import look
from pipelines.running.cluster import Cluster
from pipelines.running.index import Hashes
from pipelines.running.plan import Job, Outcome, input_paths, plan
from pipelines.running.pool import LocalPool, Runner
from warehouse.connection import reading
from warehouse.errors import WarehouseError, counted, listing
from warehouse.layout import Layout, create
from warehouse.operating import erasure, ledger
from warehouse.people import imports
from warehouse.people.ids import near_misses
from warehouse.people.tables import read_facts
from warehouse.publishing import own_views
from warehouse.publishing.publish import publish
from warehouse.storage import commit_log, store

Progress = Callable[[int, int], None]

# A smaller folder is quick to scan whole, which lets each ingest repeat all its advice.
MIN_SKIPPED = 200
_AS_BEFORE = "As before, some files were not taken. `evokedb inspect` says which, and why."


@dataclass(frozen=True)
class Report:
    """An outcome for each recording found, and what else the caller should know."""

    outcomes: list[Outcome]
    notes: list[str]

    @property
    def failed(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.status == "failed"]

    @property
    def n_computed(self) -> int:
        return sum(outcome.was_computed for outcome in self.outcomes)


def make_runner(
    jobs: int | None = None, scheduler: str | None = None, timeout_s: float = DEFAULT_TIMEOUT_S
) -> Runner:
    return Cluster(scheduler, timeout_s) if scheduler else LocalPool(jobs, timeout_s)


def ingest(
    paths: Sequence[Path],
    layout: Layout,
    choices: Choices,
    runner: Runner,
    progress: Progress | None = None,
) -> Report:
    with closing(runner):
        erasure.finish(layout)
        _check_variant(choices.variant, layout)
        changes = look(paths, choices, layout, MIN_SKIPPED)
        found, standing = changes.found, changes.standing
        notes = scan_notes(found, choices, {commit.paradigm for commit in standing})
        if found.sources or layout.marker.is_file():
            create(layout.root)
            changes.note()
        if not (found.sources or standing):
            raise nothing_found(paths, found, notes)
        notes += [_AS_BEFORE] * any(map(changes.was_skipped, ledger.written(layout)))
        outcomes = run_sources(found.sources, layout, runner, progress)
    notes += _merged_notes(outcomes) + publish_found(found, layout)
    changes.remember()
    if computed := [outcome.recording_id for outcome in outcomes if outcome.was_computed]:
        notes += _mixed_settings(layout, computed)
    outcomes += [Outcome.of(each.recording_id, each, was_computed=False) for each in standing]
    outcomes.sort(key=lambda outcome: outcome.recording_id)
    outcomes += [Outcome(str(t.about), "failed", t.sentence, False) for t in found.faults]
    return Report(outcomes, notes)


def _check_variant(variant: str | None, layout: Layout) -> None:
    """Features are named in lower case and without signs, so hp-1 and HP_1 would share theirs."""
    stored = {commits[0].variant for commits in commit_log.read(layout).values()} if variant else ()
    for other in stored if variant not in stored else ():
        if other and slug(other) == slug(str(variant)):
            raise WarehouseError(
                f'The variant "{variant}" would give its features the same names as the stored '
                f'variant "{other}". Give --variant {other}, or a name that differs in more.'
            )


def nothing_found(paths: Sequence[Path], found: Found, notes: list[str]) -> WarehouseError:
    lines = [f"Nothing to ingest in {', '.join(map(str, paths))}."]
    return WarehouseError("\n".join([*lines, *(each.sentence for each in found.faults), *notes]))


def _merged_notes(outcomes: Sequence[Outcome]) -> list[str]:
    """Say once what holds for many recordings."""
    recordings = defaultdict(list)
    for outcome in outcomes:
        if outcome.note:
            recordings[outcome.note.removeprefix(outcome.recording_id)].append(outcome.recording_id)
    return [listing(names, 3) + note for note, names in recordings.items()]


def _mixed_settings(layout: Layout, recording_ids: list[str]) -> list[str]:
    """Say which of these recordings' tasks have more than one setup in the warehouse."""
    with reading(layout) as connection:
        mixed = connection.execute(
            "select distinct paradigm, list_sort(list(distinct setup)),"
            " count(distinct norm_id) = 1 and count(distinct rate_hz) > 1,"
            " case when count(distinct rate_hz) > 1 then min(rate_hz) end"
            " from recording_setups join (select recording_id, rate_hz from recordings)"
            " using (recording_id)"
            " group by paradigm, task, variant having count(distinct setup) > 1"
            " and bool_or(recording_id in (select unnest(?))) order by all",
            [recording_ids],
        ).fetchall()
    return [_mixed_note(*row) for row in mixed]


def _mixed_note(name: str, setups: list[str], has_one_norm: bool, lowest_hz: float | None) -> str:
    """`lowest_hz` is the lowest of the rates, if they differ."""
    what, shared = ("settings or references", "no norm or cohort")
    if has_one_norm:
        what, shared = ("sampling rates", "their local norms, but no cohort")
    note = (
        f"The recordings of {name} were made with different {what} "
        f"({listing((f'[{each}]' for each in setups), 3)}), so they share {shared}."
    )
    if lowest_hz:
        note += (
            " To bring them to one rate, ingest them all with a paradigm file that has "
            f"resample_hz = {lowest_hz:g} under [cleaning]."
        )
    return note


def run_sources(
    sources: Sequence[Source], layout: Layout, runner: Runner, progress: Progress | None = None
) -> list[Outcome]:
    hashes = Hashes.load(layout)
    stale = [
        hashes.stale(input_paths(layout, s))
        for s in sources
        if not store.is_forgotten(layout, s.subject_id)
    ]
    runner.warm_up(sum(map(bool, stale)))
    if any(stale):
        hashes.refresh(list(dict.fromkeys(path for paths in stale for path in paths)))
        hashes.save(layout)
    planned = [plan(layout, source, hashes) for source in sources]
    outcomes = [each for each in planned if isinstance(each, Outcome)]
    jobs = [each for each in planned if isinstance(each, Job)]

    # Of identical signals, the shortest name goes first, and the others are found to be copies.
    by_name = sorted(jobs, key=lambda job: (len(job.source.subject_id), job.draft.recording_id))
    firsts = {job.draft.signal_key: job for job in reversed(by_name)}
    n_standing, notes = len(outcomes), {job.draft.recording_id: job.note for job in jobs}
    for is_first in (True, False):
        wave = [job for job in by_name if (firsts[job.draft.signal_key] is job) == is_first]
        if progress and wave:
            progress(len(outcomes) - n_standing, len(jobs))
        for outcome in runner.run(wave):
            outcomes.append(replace(outcome, note=outcome.note or notes[outcome.recording_id]))
            if progress:
                progress(len(outcomes) - n_standing, len(jobs))
    for source in sources:
        _clear_false_starts(source, layout)
    return outcomes


def _clear_false_starts(source: Source, layout: Layout) -> None:
    """An EDF that came before its log may have failed as a person named after the file."""
    for path in (run.path for run in source.runs if source.events.names_subject):
        start = f"recording_id={store.id_prefix(names_in(path, ())[0])}"
        for folder in layout.parquet.glob(f"{start}*"):
            commits = store.history(layout, folder.name.partition("=")[2])
            if commits and all(
                c.status == "failed" and str(path) in c.signal_files for c in commits
            ):
                with layout.lock("commit"):
                    store.remove(layout, filter(Path.is_dir, [folder]))


def publish_found(found: Found, layout: Layout) -> list[str]:
    notes = load_subject_tables(found, layout)
    publish(layout)
    return notes + own_views.problems(layout) + _plugin_notes(found, layout)


def load_subject_tables(found: Found, layout: Layout) -> list[str]:
    """Import what the folders say of people. A bad table costs a note, and not the batch."""
    facts: dict[str, list[imports.Fact]] = defaultdict(list)
    notes, remarks = [], []
    for path, subject_id in found.subject_tables.items():
        try:
            own = read_facts(path, subject_id=subject_id)
            facts["sessions.tsv" if subject_id else "participants.tsv"] += own.rows
            remarks += [
                f"{path.name}: {k} was left out, since {v}." for k, v in own.left_out.items()
            ]
            remarks += own.notes
        except WarehouseError as error:
            notes.append(f"{path} was not loaded. {error}")
    for path, who in found.patient_files.items():
        try:
            # The manifest's site overrules the hospital that the data set names.
            facts[icare.SOURCE] += [
                fact | {"value": None} if fact["attribute"] == SITE and who in found.sites else fact
                for fact in icare.read_facts(path, who)
            ]
        except WarehouseError as error:
            notes.append(f"{path} was not loaded. {error}")
    for who, site in found.sites.items():
        fact = {"subject_id": who, "session_id": None, "attribute": SITE, "value": site}
        facts[MANIFEST_NAME].append(fact | {"is_outcome": False})
    if facts and imports.record(layout, facts, is_automatic=True):
        remarks = list(dict.fromkeys(remarks))
        notes += remarks[:20] + [f"And {len(remarks) - 20} more such notes."] * (len(remarks) > 20)
    return notes + (_misspelt_ids(facts, found, layout) if facts else [])


def _misspelt_ids(facts: dict[str, list[imports.Fact]], found: Found, layout: Layout) -> list[str]:
    """A row for 7 beside the recordings of 007 would quietly describe a second person."""
    sessions, listed = defaultdict(set), defaultdict(set)
    stored = [commits[-1] for commits in commit_log.read(layout).values()]
    for subject, session in [(c.subject_id, c.session_id) for c in stored] + [
        (source.subject_id, source.session_id) for source in found.sources
    ]:
        sessions[subject].add(session)
    for row in facts.get("sessions.tsv", ()):
        listed[row["subject_id"]].add(row["session_id"] or "")
    people = {row["subject_id"] for row in facts.get("participants.tsv", ())}
    hints = {"participants.tsv": near_misses(people, sessions)}
    hints |= {
        f"{who}'s sessions.tsv": near_misses(ids, sessions[who]) for who, ids in listed.items()
    }
    return [f"Some ids in {table} match no recording: {h}" for table, h in hints.items() if h][:20]


def _plugin_notes(found: Found, layout: Layout) -> list[str]:
    if not (ids := [source.recording_id for source in found.sources if source.plugins]):
        return []
    with reading(layout) as connection:
        failed = connection.execute(
            "select name, count(*), min(recording_id), arg_min(null_reason, recording_id)"
            " from plugin_features where null_reason is not null"
            " and recording_id in (select unnest(?)) group by name order by name limit 10",
            [ids],
        ).fetchall()
    return [
        f"The plugin's {name} has no value for {counted(n, 'recording')}, "
        f"such as {first}: {reason}."
        for name, n, first, reason in failed
    ]


def scan_notes(found: Found, choices: Choices, skipped: Collection[str] = ()) -> list[str]:
    """Advise on all that was not taken. `skipped` are the paradigms of unchanged recordings."""
    tasks = Counter(entities(run.path.name).get("task") for run in found.unclaimed)
    examples = {entities(run.path.name).get("task"): run.path for run in reversed(found.unclaimed)}
    used = {*skipped, *(source.paradigm.name for source in found.sources)}
    notes = found.notes + [
        f"The paradigm {paradigm.name} went unused: no recording here is one of its own."
        for paradigm in choices.paradigms
        if used and paradigm.name not in used
    ]
    for task, n_files in tasks.items():
        files = f"{n_files} file{'s' * (n_files > 1)}"
        if task and choices.paradigms:
            claimed = ", ".join(name for each in choices.paradigms for name in each.tasks) or "none"
            notes.append(
                f'Left alone: task "{task}" ({files}). The paradigm lists the tasks {claimed}.'
            )
            continue
        problem = (
            f'claims the task "{task}"'
            if task
            else f"or stimulus log goes with {examples[task].name}"
        )
        notes.append(
            f"No paradigm {problem} ({files}). Choose one with --paradigm, or write your own:\n"
            f'  evokedb inspect "{examples[task]}" --write-paradigm mine.toml\n'
            "For the background EEG alone, give --paradigm rest."
        )
    return notes
