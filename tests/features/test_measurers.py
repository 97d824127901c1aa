import numpy as np
import pytest

from benchmarks.simulated import as_run
from features.extract import MEASURERS, extract
from features.paradigms.model import Overrides
from pipelines.simulation.tasks import p3_session
from tests.helpers import misfits, oddball_session, paradigm


def run(measurers):
    return extract([as_run(oddball_session())], paradigm(), Overrides(), 1, measurers).tables


def test_a_new_measurer_gets_the_prepared_recording():
    def count_sites(recording):
        return {"sites": [{"n": len(recording.cleaned.sites)}]}

    assert run([*MEASURERS["erp"], count_sites])["sites"] == [{"n": 4}]


def test_measurers_give_the_same_rows_in_any_order():
    runs = [as_run(p3_session(np.random.default_rng(0), n_trials=50))]
    in_turn, mixed = (
        extract(runs, paradigm("core-p3"), Overrides(), 1, measurers).tables
        for measurers in (MEASURERS["erp"], MEASURERS["erp"][::-1])
    )
    assert len(in_turn) > 25
    np.testing.assert_equal(mixed, in_turn)


@pytest.mark.parametrize(
    ("tables", "fault"),
    [
        ({"spectrum": [{}]}, "spectrum is not declared"),
        ({"spectra": [{"component": "N1", "hue": 1.0}]}, "spectra.hue holds a float"),
        ({"spectra": [{"component": "N1", "n_segments": 1.5}]}, "spectra.n_segments holds a float"),
        ({"spectra": [{"component": "N1", "start_hz": "1"}]}, "spectra.start_hz holds a str"),
        ({"spectra": [{"component": "P3"}]}, "spectra lacks or repeats a key"),
        ({"spectra": [{"site": "Pz"}]}, "spectra lacks or repeats a key"),
    ],
)
def test_a_row_that_does_not_fit_its_declaration_is_caught(tables, fault):
    """Every test of the science passes its rows through `misfits`."""
    assert misfits(run([*MEASURERS["erp"], lambda _: tables])) == [fault]
