"""Code never reads a message's wording."""

import re
from contextlib import contextmanager
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from dashboards.source import open_source
from pipelines.simulation import bedside
from pipelines.simulation.head import CLINICAL_CHANNELS, topography
from pipelines.simulation.tasks import write_bids
from tests.helpers import STARTED, ingest, oddball_session, process, sql, write_oddball
from warehouse.layout import create
from warehouse.operating import erasure, health, ledger
from warehouse.publishing import database
from warehouse.publishing.models import models
from warehouse.publishing.publish import publish
from warehouse.storage import arrow, store

MESSAGES = {"reason", "null_reason", "finding", "caveats", "left_out"}
SLOW = "sub-slow_ses-01_task-oddball"


def reworded(text):
    return text and f"message {store.digest(text)[:8]}"


@contextmanager
def every_message_reworded():
    """Reword each stored sentence, each of the ledger's, and each in the SQL of the QC rules."""
    array, trouble = arrow._array, ledger.Trouble.__init__

    def stored(values, column):
        return array(list(map(reworded, values)) if column.name in MESSAGES else values, column)

    def noted(self, code, severity, sentence, *more, **named):
        trouble(self, code, severity, reworded(sentence), *more, **named)

    def in_sql(found):
        is_sentence = re.search(r"[a-z]{2} [a-z]{2}", found[0]) and found[0][0] == "'"
        return f"'{found.start()} {found[0][1:]}" if is_sentence else found[0]

    changed = [replace(m, sql=re.sub(r"--.*|'(?:[^']|'')*'", in_sql, m.sql)) for m in models()]
    with (
        patch.object(arrow, "_array", stored),
        patch.object(ledger.Trouble, "__init__", noted),
        patch.object(database, "models", lambda: changed),
    ):
        yield


def write_inbox(inbox):
    write_oddball(inbox, "nopz", names=("Fz", "Cz", "Oz"))
    write_oddball(inbox, "broken").write_text("no EDF")
    write_oddball(inbox, "leaver").unlink()
    session = oddball_session(names=CLINICAL_CHANNELS)
    times_s = np.arange(session.data.shape[1]) / session.rate_hz
    delta_uv = 60 * np.sin(2 * np.pi * 2 * times_s) * (times_s % 10 < 3)
    session.data[:] += np.outer(topography(session.names, "Fpz", 0.5), delta_uv)
    session.data[session.names.index("T7")] = 0
    write_bids(inbox, "slow", "01", "oddball", session, STARTED)
    setup, rng = bedside.Setup(), np.random.default_rng(0)
    return bedside.write_log(inbox / "logs", "CON1", setup, bedside.schedule(setup, rng), rng)


def behaviour(root, inbox, log):
    layout = create(root)
    process(inbox, layout)
    layout.overrides.mkdir()
    (layout.overrides / f"{SLOW}.toml").write_text("ica_components = [1]")
    seen = {"override": process(inbox, layout)[SLOW].status}
    (layout.overrides / f"{SLOW}.toml").unlink()
    process(inbox, layout)
    publish(layout)
    ingest(inbox, root)
    for query in (
        "recording_id, component, code, severity, about from findings",
        "recording_id, qc_status from recording_qc",
    ):
        seen[query] = sql(root, f"select {query} order by all").rows()
    with open_source(layout) as source:
        seen["links"] = sorted(row["evidence"] for row in source.rows("recording/findings", [SLOW]))
        seen["cleaning"] = len(source.rows("recording/cleaning", [SLOW]))
    seen["problems"] = len(health.report(layout, 0)["problems"])
    # The log's EDF comes by another folder, which ends the wait.
    (edf := root / "CON1_20250814.EDF").write_text("no EDF")
    ingest([log, edf], root)
    erasure.forget(layout, "leaver")
    seen["ledger"] = sorted((each.code, each.subject_id or "") for each in ledger.read(layout))
    return seen


@pytest.mark.slow
def test_changing_every_messages_wording_changes_no_status_link_or_erasure(tmp_path):
    log = write_inbox(tmp_path / "inbox")
    usual = behaviour(tmp_path / "usual", tmp_path / "inbox", log)
    with every_message_reworded():
        assert behaviour(tmp_path / "reworded", tmp_path / "inbox", log) == usual
    sentences = [
        set(sql(tmp_path / each, "from findings")["sentence"]) for each in ("usual", "reworded")
    ]
    codes = set(sql(tmp_path / "usual", "from findings")["code"])
    assert {"missing_site", "doubtful_eyes", "bad_channels", "failed"} <= codes
    assert sentences[0].isdisjoint(sentences[1])
    assert (usual["override"], ["ica"] in usual["links"]) == ("ok", True)
    assert usual["ledger"] == [("recording", "CON1"), ("recording", "broken")]
