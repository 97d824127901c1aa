"""Forgetting a person, and what saved sets need. Most tests store made-up rows, which is quick."""

import errno
import os
import random
import re
import shutil
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime

import polars as pl
import pytest

import evokedb
from dashboards.site import build_site
from tests.helpers import ingest, process, sql, write_oddball
from warehouse.layout import write_json
from warehouse.operating import erasure, health, ownership, sites, upkeep
from warehouse.people import imports
from warehouse.publishing.publish import publish
from warehouse.storage import commit_log, store


def commit(layout, subject, signal, session="01", paradigm="p", is_named=True, **changes):
    """Store the file `signal`, such as ann7_2, whose first word says whose it really is."""
    name = f"sub-{signal}_eeg.edf" if is_named else "eeg.edf"
    recording = store.recording_id(subject, session, "t")
    hashed, key = store.digest(signal), store.digest(signal + paradigm)
    draft = store.Commit(recording, subject, session, "t", paradigm, key, signal_key=key)
    draft = replace(draft, signal_files={f"/in/{name}": hashed}, signals=[hashed], **changes)
    tables = {"plugin_features": [{"name": "n", "value": int(hashed[:6], 16)}]}
    summary = {"recorded_at": datetime(2026, 1, 1, tzinfo=UTC), "source_files": [name]}
    return store.commit(layout, draft, tables, summary)


def describe(layout, subject, **attributes):
    facts = [
        {
            "subject_id": subject,
            "session_id": None,
            "attribute": k,
            "value": v,
            "is_outcome": k == "cpc",
        }
        for k, v in attributes.items()
    ]
    imports.record(layout, {"people.csv": facts}, is_automatic=False)


def training_set(layout, *subjects, **options):
    labels = pl.DataFrame({"subject_id": subjects, "as_of": ["2027-01-01"] * len(subjects)})
    return evokedb.connect(layout.root).training_set(labels, **options)


def naming(folder, name):
    def holds(path):
        if path.suffix == ".parquet":
            return name in repr(pl.read_parquet(path).rows())
        return path.is_file() and name.encode() in path.read_bytes()

    return [path for path in folder.rglob("*") if name in path.name or holds(path)]


def stored(layout):
    return {(c.subject_id, c.version) for own in commit_log.read(layout).values() for c in own}


@pytest.mark.parametrize("is_named", [True, False])
@pytest.mark.parametrize(
    ("ingests", "staying"),
    [
        ("bob:bob_1 ann:ann_1 bob:ann_1", [1]),
        ("bob:bob_1 ann:ann_1 bob:ann_1 bob:bob_1", [1, 3]),
        ("bob:bob_1 ann:ann_1 bob:ann_1:other", [1]),
        ("bob:bob_1 bob:ann_1 bob:bob_1 ann:ann_1", [1, 3]),
        ("bob:bob_1 ann:bob_1", [1]),
        ("bob:bob_1 ann:bob_1:other", [1]),
        ("ann:bob_1 ann:ann_1 bob:bob_1", [1]),
    ],
)
def test_a_signal_under_two_ids_is_erased_only_with_its_owner(layout, ingests, staying, is_named):
    for each in ingests.split():
        subject, signal, *paradigm = each.split(":")
        commit(layout, subject, signal, "01", *paradigm, is_named=is_named)
    histories = [store.history(layout, name) for name in store.versions(layout)]
    own = ownership.belongings(histories, "ann")
    assert stored(layout) - {(c.subject_id, c.version) for c in own.versions} == {
        ("bob", version) for version in staying
    }
    assert store.digest("bob_1") not in own.signals


@pytest.mark.slow
def test_only_the_copy_goes_and_the_signal_is_blocked_under_any_name(tmp_path, layout):
    ann, bob = (write_oddball(tmp_path / "bids", who) for who in ("ann7", "bob7"))
    ingest(tmp_path / "bids", layout.root)
    before, then = (
        sql(layout.root, "from erp_measures where subject_id = 'bob7'"),
        datetime.now(UTC),
    )
    process(ann, layout, subject="bob7")
    process(bob, layout)
    erasure.forget(layout, "ann7")
    assert (stored(layout), naming(layout.root, "ann7")) == ({("bob7", 1), ("bob7", 3)}, [])
    assert sql(layout.root, "from erp_measures").equals(before)
    assert training_set(layout, "bob7", known_at=then).frame["session_id"].item() == "01"

    (folder := tmp_path / "loose").mkdir()
    shutil.copy(ann, folder / "part1.edf")
    (outcome,) = process(folder, layout, "rest", subject="new").values()
    assert outcome.status == "forgotten"
    shutil.copy(bob, folder / "part2.edf")
    ingest(folder, layout.root, "rest", subject="new")
    own = "where subject_id = 'new'"
    assert sql(layout.root, f"select n_runs from recordings {own}").item() == 1
    assert "forgotten_runs" in sql(layout.root, f"from findings {own}")["code"]


@pytest.mark.slow
def test_a_version_that_stays_loses_the_name_of_the_forgotten(layout):
    commit(layout, "bob7", "ann7_1")
    describe(layout, "ann7", age="50")
    erasure.forget(layout, "ann7")
    assert (stored(layout), naming(layout.root, "ann7")) == ({("bob7", 1)}, [])
    assert upkeep.verify(layout) == []


@pytest.mark.slow
def test_a_full_disk_fails_the_checks_until_the_next_ingest_finishes(tmp_path, layout, monkeypatch):
    commit(layout, "ann7", "ann7_1")
    publish(layout)
    build_site(layout)

    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patched:
        patched.setattr(erasure, "publish_locked", full)
        with pytest.raises(evokedb.Error, match="recorded but unfinished"):
            erasure.forget(layout, "ann7", block=False)
    assert naming(layout.site, "ann7") == []
    assert "erasure is unfinished" in upkeep.verify(layout)[0]
    assert not health.report(layout, 24)["is_healthy"]
    ingest(write_oddball(tmp_path / "bids", "bob7"), layout.root)
    assert (naming(layout.root, "ann7"), upkeep.verify(layout)) == ([], [])
    assert health.report(layout, 24)["is_healthy"]


@pytest.mark.slow
def test_a_site_that_cannot_be_changed_holds_up_no_one_and_fails_the_check(tmp_path, layout):
    commit(layout, "ann7", "ann7_1")
    (site := tmp_path / "site" / ".lock").mkdir(parents=True)
    write_json(site.with_name(sites.PAGE_LIST), {})
    sites.remember(layout, site.parent)
    with pytest.raises(evokedb.Error, match="pages could not be deleted"):
        erasure.forget(layout, "ann7", block=False)
    erasure.finish(layout)
    assert sql(layout.root, "from recordings").is_empty()
    assert not health.report(layout, 24)["is_healthy"]
    site.rmdir()
    erasure.finish(layout)
    assert naming(layout.root, "ann7") == []


@pytest.mark.slow
def test_a_saved_set_needs_pins_and_names_only_its_own_rows(own_cohort, tmp_path):
    warehouse = evokedb.connect(own_cohort)
    describe(layout := warehouse._layout, "CON1", height="tall")
    describe(layout, "004", height="180", cpc="2", injury_at="2026-01-01T00:00:00+00:00")
    publish(layout)
    made = warehouse.training_set(outcome="cpc", hours_after_injury=1000)
    manifest = made.save(tmp_path / "set.csv")
    assert made.frame["oddball__p3_local_z_score"].item() is not None
    assert "(000, 001, 002" in made.account
    assert not re.search(r"\b(CON1|sub-00[0-3]|000, 001)\b", manifest.read_text())
    assert made.manifest["snapshot"]["versions"] == {"sub-004_ses-01_task-oddball": 1}
    # One alone has a bedside recording and a height in words; the other is a control.
    for subject in ("CON1", "002"):
        erasure.forget(layout, subject)
    assert warehouse.training_set(manifest).frame.equals(made.frame)


@pytest.mark.slow
def test_a_set_whose_inputs_went_before_it_was_saved_is_not_saved(tmp_path, layout):
    commit(layout, "ann7", "ann7_1")
    describe(layout, "bob7", age="50")
    publish(layout)
    sets = [training_set(layout, who) for who in ("ann7", "bob7")]
    commit(layout, "ann7", "ann7_2")
    upkeep.prune(layout, keep=1)
    erasure.erase_column(layout, "age")
    for made in sets:
        with pytest.raises(evokedb.Error, match="Nothing was saved"):
            made.save(tmp_path / "set.csv")
    assert list(tmp_path.glob("set*")) == []


@pytest.mark.parametrize(
    "text", ["[" * 100_000, "[]", '{"manifest_version": "x"}', '{"manifest_version": 2}'], ids=len
)
def test_a_file_that_is_no_manifest_gets_a_message(tmp_path, layout, text):
    (path := tmp_path / "set.json").write_text(text)
    with pytest.raises(evokedb.Error, match="not a training set's manifest"):
        evokedb.connect(layout.root).training_set(path)


class Killed(BaseException):
    pass


@contextmanager
def killed_after(n_changes):
    """Let this many changes of the disk through, and then none, not even those that tidy up."""

    def counted(change):
        def call(*arguments, **options):
            nonlocal n_changes
            if (n_changes := n_changes - 1) < 0:
                raise Killed
            return change(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patched, suppress(Killed):
        for name in ("rename", "replace", "unlink", "rmdir"):
            patched.setattr(os, name, counted(getattr(os, name)))
        yield


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("EVOKEDB_ERASURE_SEEDS", 2))))
def test_any_mix_of_work_and_kills_erases_the_forgotten_and_no_one_else(tmp_path, layout, seed):
    rng, people, forgotten = random.Random(seed), ["ann7", "bob7", "cyd7", "dee7"], []
    kept, saved = {}, {}

    def store_one(subject, signal):
        if made := commit(layout, subject, signal, rng.choice(["01", "02"])):
            kept[made.recording_id, made.version] = {subject, signal[:4]}

    def gone():
        return [pair for pair in kept if not store.folder(layout, *pair).is_dir()]

    def an_ingest():
        store_one(who := rng.choice(people), f"{who}_{rng.randrange(100)}")

    def a_wrong_id():
        owner, other = rng.sample(people, 2)
        for subject in rng.sample([owner, other], 2):
            store_one(subject, f"{owner}_x{step}")

    def an_import():
        describe(layout, rng.choice(people), age=rng.choice(["40", "60"]), sex=rng.choice("1F"))

    def a_saved_set():
        publish(layout)
        made = training_set(layout, *(rows := rng.sample(people, 2)))
        used = [kept[pair] for pair in made.manifest["snapshot"]["versions"].items()]
        saved[made.save(tmp_path / f"{step}.parquet")] = made.frame, set(rows).union(*used)

    def a_prune():
        with killed_after(rng.randrange(30)):
            upkeep.prune(layout, keep=2)
        for pair in gone():
            assert sum(pair[0] == r and n > pair[1] for r, n in kept) >= 2
            del kept[pair]

    def an_erasure():
        with killed_after(rng.randrange(1, 40)):
            erasure.forget(layout, who := rng.choice(people), block=rng.random() < 0.5)
        if naming(layout.root, who):
            assert upkeep.verify(layout)
            assert not health.report(layout, 24)["is_healthy"]
        erasure.finish(layout)
        assert naming(layout.root, who) == []
        for pair in gone():
            assert who in kept.pop(pair)
        people.remove(who)
        forgotten.append(who)

    for who in people:
        store_one(who, f"{who}_first")
        describe(layout, who, age="50")
    work = [an_ingest] * 5 + [a_wrong_id] * 3 + [an_import] * 2 + [a_saved_set, a_prune]
    actions = [*rng.sample(work, len(work)), an_erasure, *rng.sample(work, 6), an_erasure]
    for step, action in enumerate(actions):  # noqa: B007
        action()

    assert [path for who in forgotten for path in naming(layout.root, who)] == []
    publish(layout)
    assert (gone(), upkeep.verify(layout)) == ([], [])
    for manifest, (frame, concerned) in saved.items():
        if concerned.isdisjoint(forgotten):
            assert evokedb.connect(layout.root).training_set(manifest).frame.equals(frame)
