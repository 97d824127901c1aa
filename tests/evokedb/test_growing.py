"""A new kind with a new feature takes only the steps that docs/architecture.md gives."""

import os
import shutil

import numpy as np
import pytest

from pipelines.simulation.monitoring import rest_session
from pipelines.simulation.tasks import write_bids
from tests.helpers import ROOT, STARTED, cli, sql

MEASURERS = """
MEASURERS["sleep"] = (
    *MEASURERS["background"],
    lambda recording: {"naps": [{"stage": "deep", "nap_s": recording.runs[0].spans[0][1]}]},
)
"""
PARADIGM = 'name = "nap"\nkind = "sleep"\ntasks = ["nap"]'
TABLE = """
NAP = number("nap_s", "Length.", COMPARED, keywords="siesta")
NAPS = Table("naps", "Naps.", ("stage",), (text("stage", "Stage."), NAP), qualifier="stage")
"""


@pytest.mark.slow
def test_a_new_kind_and_its_feature_take_four_files(tmp_path):
    for name in ("evokedb", "features", "warehouse", "pipelines", "dashboards", "userfiles", "sql"):
        shutil.copytree(ROOT / name, tmp_path / "source" / name)
    for name, change in {
        "features/paradigms/model.py": lambda text: text.replace(
            "KIND_TABLES = {", 'KIND_TABLES = {"sleep": (), '
        ),
        "features/extract.py": lambda text: text + MEASURERS,
        "warehouse/schema/background.py": lambda text: text + TABLE,
        "features/paradigms/builtin/nap.toml": lambda _: PARADIGM,
    }.items():
        (path := tmp_path / "source" / name).touch()
        path.write_text(change(path.read_text()))
    for visit, seconds in (("01", 20), ("02", 30)):
        session = rest_session(np.random.default_rng(seconds), seconds)
        write_bids(tmp_path / "bids", "a", visit, "nap", session, STARTED)
    warehouse = tmp_path / "warehouse"
    changed = os.environ | {
        "PYTHONPATH": str(tmp_path / "source"),
        "EVOKEDB_WAREHOUSE": str(warehouse),
    }
    for command in (["ingest", "bids", "--jobs", 1], ["dashboard"]):
        assert cli(*command, env=changed, cwd=tmp_path).returncode == 0
    assert sql(warehouse, "select distinct kind from recordings").item() == "sleep"
    assert sql(
        warehouse, "select list(nap__deep_nap_s order by session_id) from feature_matrix"
    ).item().to_list() == [20, 30]
    assert (
        sql(warehouse, "select keywords from feature_catalog where source_table = 'naps'").item()
        == "siesta"
    )
    assert sql(warehouse, "select change from session_changes where measure = 'nap_s'").item() == 10
    page = (warehouse / "dashboard/recordings/sub-a_ses-01_task-nap.html").read_text()
    assert ('id="excerpts"' in page, "Named components" in page) == (True, False)
