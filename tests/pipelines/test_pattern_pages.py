"""Patterns from simulated files to the warehouse and the page."""

from datetime import timedelta

import pytest

from benchmarks.patterns import suppression, with_discharges, with_heart
from dashboards.site import build_site
from pipelines.simulation.tasks import edf_signals, write_edf
from tests.helpers import STARTED, ingest, process, sql, stored

OWN = "sub-p1_ses-01_task-rest"


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0)])
def test_files_pool_their_patterns_and_show_the_clearest_in_any_order(tmp_path, layout, order):
    plants = [(1, 100), (2, 400), (2, 150)]
    for number in order:
        eeg = with_heart(with_discharges("triphasic", *plants[number]), 1.3, 0)
        started = STARTED + timedelta(hours=number)
        path = write_edf(tmp_path / f"h{number}.edf", edf_signals(eeg), started)
        process(path, layout, "rest", subject="p1", timezone="UTC")
        path.unlink()
    row = stored(layout, OWN, "background_eeg").row(0, named=True)
    assert (row["periodic_share"], row["discharge_rate_hz"]) == pytest.approx((1, 2), abs=0.06)
    shown = stored(layout, OWN, "excerpts")
    assert set(shown.select("excerpt", "run").rows()) == {("middle", 1), ("periodic_discharges", 2)}
    assert "ECG" in shown["channel"]


@pytest.mark.slow
def test_a_doubt_is_a_note_and_the_page_shows_the_pattern(tmp_path, layout):
    eeg = with_heart(suppression(), 1.2, 100, has_channel=False)
    path = write_edf(tmp_path / "eeg.edf", edf_signals(eeg), STARTED)
    ingest(path, layout.root, "rest", subject="p1", timezone="UTC")
    assert ("possible_heart", "note") in sql(
        layout.root, "select code, severity from findings"
    ).rows()
    assert sql(layout.root, "select rest__latest_periodic_share from feature_matrix").item() == 1
    site = build_site(layout, tmp_path / "site").index.parent
    page = (site / f"recordings/{OWN}.html").read_text()
    assert all(words in page for words in ('id="patterns"', "Discharge rate", "no ECG to tell"))
