"""The reference is a fact about a recording."""

import json
from dataclasses import replace

import mne
import mne_bids
import numpy as np
import pytest

import evokedb
from features import reference
from pipelines.simulation.head import CLINICAL_CHANNELS, background
from tests.helpers import DATA, ingest, needs_data, sql
from tests.labs import EFFECT_UV, analysed, lab

MASTOIDS = 'cleaning.reference = ["M1", "M2"]\n'
AVERAGE = 'cleaning.reference = "average"\n'


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("placed on FCz", "FCz"),
        ("left mastoid", "M1"),
        ("average of both mastoids", "M1+M2"),
        ("Linked earlobes", "A1+A2"),
        ("M1Ref", "M1"),
        ("Common average", "average"),
        ("CMS/DRL near POz", "none"),
        ("between Cz and CPz", None),
        ("Cz, with the ground at AFz", None),
        ("n/a", None),
        ("common", None),
    ],
)
def test_a_reference_is_read_from_words_or_left_unknown(text, expected):
    assert reference.parse(text) == expected


@pytest.mark.parametrize("name", ["a_raw.fif", "a.edf"])
@pytest.mark.parametrize(("online", "text", "share"), [("M2", MASTOIDS, 1), ("Cz", AVERAGE, 5 / 6)])
def test_a_reference_stored_as_zeros_is_a_site_like_any_other(tmp_path, name, online, text, share):
    own = lab().against(online)
    result = analysed((own.edf if name == "a.edf" else own.save)(tmp_path / name), text)
    assert result.is_right(share * EFFECT_UV)
    assert result.recording["recorded_reference"] == online
    assert online in result.tables["erp_measures"]["site"]


def test_as_recorded_the_reference_gets_no_value_of_zero(tmp_path):
    result = analysed(lab().against("M2").save(tmp_path / "a_raw.fif"))
    assert result.is_right()
    assert (result.recording["reference"], result.recording["actual_reference"]) == (
        "recorded",
        "M2",
    )
    assert "M2" not in result.tables["erp_measures"]["site"]


def test_zeros_elsewhere_are_still_a_dead_channel(tmp_path):
    own = lab()
    own.row("Oz")[:] = 0
    result = analysed(own.save(tmp_path / "a_raw.fif"), AVERAGE)
    assert (result.bad_channels, result.recording["recorded_reference"]) == (["Oz"], "unknown")


@pytest.mark.parametrize(
    "told_by", ["header", "labels", "eeg.json", "channels.tsv", "paradigm", "manifest"]
)
def test_a_reference_that_the_data_lack_is_restored(tmp_path, told_by):
    own, path = lab().against("M2", keep=False), tmp_path / "sub-1_task-x_eeg.vhdr"
    if told_by == "labels":
        path = replace(own, names=[f"EEG {name}-M2" for name in own.names]).edf(
            path.with_suffix(".edf")
        )
    else:
        own.brainvision(path, reference="M2" * (told_by == "header"))
    name, content = {
        "eeg.json": ("sub-1_task-x_eeg.json", json.dumps({"EEGReference": "right mastoid"})),
        "channels.tsv": ("sub-1_channels.tsv", "name\treference\nPz\tM2\nCz\tM2\n"),
        "manifest": ("evokedb-manifest.csv", f"file,recorded_reference\n{path.name},M2\n"),
    }.get(told_by, ("other.txt", ""))
    (tmp_path / name).write_text(content)
    result = analysed(
        path, MASTOIDS + 'channels.recorded_reference = "M2"' * (told_by == "paradigm")
    )
    assert result.is_right()
    assert result.recording["actual_reference"] == "M1+M2"


def test_a_missing_reference_says_how_to_declare_it(tmp_path):
    with pytest.raises(evokedb.Error, match=r"needs M2.*channels\.recorded_reference"):
        analysed(lab().against("M2", keep=False).edf(tmp_path / "a.edf"), MASTOIDS)


def test_runs_against_different_references_pool_only_once_re_referenced(tmp_path):
    for run, online in ((1, "M2"), (2, "Cz")):
        own = lab(seed=run).against(online, keep=False)
        own.brainvision(tmp_path / f"sub-1_task-x_run-{run}_eeg.vhdr", reference=online)
    result = analysed(tmp_path, MASTOIDS)
    assert (result.n_trials, result.said("warn")) == ((24, 72), "")
    assert result.effect_uv == pytest.approx(EFFECT_UV, abs=0.4)
    assert "different references" in analysed(tmp_path).said("warn")


@pytest.mark.parametrize(
    "text",
    [
        'cleaning.reference = ["EXG1", "EXG2"]',
        MASTOIDS + 'channels.rename = {EXG1 = "M1", exg2 = "M2"}',
        'cleaning.reference = ["Oz"]\ncomponents.P3.sites = ["EXG3"]',
    ],
)
def test_any_voltage_channel_can_be_a_reference_or_a_site(tmp_path, text):
    own = lab(("Fz", "Pz", "Oz", "EXG1", "EXG2", "EXG3"), site="EXG3" if "EXG3" in text else "Pz")
    assert analysed(own.biosemi(tmp_path / "a.bdf"), text).is_right()


def test_biosemi_or_a_sidecar_that_says_cms_has_no_real_reference(tmp_path):
    (tmp_path / "sub-1_task-x_eeg.json").write_text('{"EEGReference": "CMS/DRL"}')
    for path in (lab().biosemi(tmp_path / "a.bdf"), lab().edf(tmp_path / "sub-1_task-x_eeg.edf")):
        result = analysed(path)
        assert result.recording["actual_reference"] == "none"
        assert "no real reference" in result.said("warn")


def test_a_pending_average_is_applied_and_one_in_the_data_is_seen(tmp_path):
    raw = lab().raw().set_eeg_reference(projection=True, verbose="error")
    for name, each in (("a_raw.fif", raw), ("b.edf", raw.copy().apply_proj(verbose="error"))):
        result = analysed(lab().save(tmp_path / name, each))
        assert result.is_right(5 / 6 * EFFECT_UV)
        assert result.recording["actual_reference"] == "average"


def test_a_site_bridged_to_the_reference_is_named_and_gives_no_number(tmp_path):
    own = lab()
    own.data[:] *= np.where(np.array(own.names) == "Pz", 0.03, 5)[:, None]
    result = analysed(own.edf(tmp_path / "a.edf"))
    assert result.tables["detections"]["null_reason"].item().startswith("Pz is bad (too quiet")


def features_of(result):
    tables = result.tables
    measures = tables["erp_measures"].filter(condition="difference").sort("site")
    return np.r_[
        measures["mean_amplitude_uv"],
        measures["sme_uv"],
        tables["aodemr_stages"]["mean_gfp_uv"],
        tables["ersp_bands"].filter("is_primary_site", band="theta")["power_db"],
        tables["discrimination"].select("auc", "p_value").row(0),
    ]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_formats_layouts_and_online_references_give_the_same_features(tmp_path, seed):
    """Each seed gives each format and layout another reference, so the three cover every case."""
    names = [*CLINICAL_CHANNELS[4:], "M1", "M2"]
    own = lab(names, seed)
    own.data[:-2] += background(names[:-2], own.data.shape[1], 128, 4, np.random.default_rng(seed))
    expected = features_of(analysed(own.save(tmp_path / "truth_raw.fif"), MASTOIDS))
    cases = [(s, b) for b in (False, True) for s in (".edf", ".bdf", ".vhdr", ".set", "_raw.fif")]
    for index, (suffix, is_bids) in enumerate(cases):
        recorded = own.against(("Cz", "M2", "Fz")[(index + seed) % 3])
        (folder := tmp_path / str(index)).mkdir()
        # MNE's own BrainVision export moves some markers by a sample.
        path = (recorded.brainvision if suffix == ".vhdr" else recorded.save)(folder / f"a{suffix}")
        if is_bids:
            bids = mne_bids.BIDSPath("1", task="x", root=path.parent / "bids", datatype="eeg")
            raw = mne.io.read_raw(path, verbose="error").set_montage(None)
            path = mne_bids.write_raw_bids(raw, bids, verbose="error").fpath
        found = features_of(analysed(path, MASTOIDS))
        np.testing.assert_allclose(found, expected, atol=0.02, err_msg=path.name)


@needs_data
@pytest.mark.slow
def test_the_reported_faults_end_in_the_right_value_or_in_qc(tmp_path):
    ingest(DATA / "reported-faults", tmp_path)
    rows = sql(
        tmp_path,
        "select subject_id, effect_uv, qc_status, reasons"
        " from detections join recording_qc using (recording_id, subject_id)",
    )
    named = {
        "biosemi_key_held": "events.mask",
        "biosemi_no_reference": "no real reference",
        "clipped_at_range": "clipping at the end of the range: Pz",
        "site_bridged_to_reference": "Pz is bad (too quiet",
    }
    sizes_uv = {"average_with_zero_reference": 8.5, "fif_pending_average": 7.5}
    assert len(rows) == 13
    for name, effect_uv, status, reasons in rows.rows():
        if name in named:
            assert (status != "pass", named[name] in reasons) == (True, True), name
        else:
            assert (status, effect_uv) == (
                "pass",
                pytest.approx(sizes_uv.get(name, 9.6), abs=0.4),
            ), name
