"""More formats, files of epochs, caps without 10-20 names, and a first try."""

import tomllib
from dataclasses import replace
from datetime import datetime

import mne
import numpy as np
import pytest

import evokedb
from features.positions import from_vertex, positions
from pipelines import drafting, inspection
from pipelines.discovery.scan import scan
from pipelines.discovery.sources import Choices
from pipelines.paradigm_files import load_choices
from pipelines.reading import runs
from pipelines.reading.formats import FORMATS
from pipelines.running.watch import has_settled
from pipelines.simulation.tasks import p3_session
from tests.helpers import DATA, ingest, needs_data, process, sql
from tests.labs import Lab, analysed, lab, paradigm_file
from tests.vendors import write_egi_raw, write_mff, write_nicolet, write_persyst

NET = [f"E{number}" for number in range(1, 129)]


EGI = 'conditions = {rare = ["targ"], standard = ["stnd"]}\n'


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.lay", write_persyst),
        ("a.data", write_nicolet),
        ("a.xdf", lambda own, path: own.xdf(path, 37.5)),
    ],
)
def test_other_formats_give_the_planted_effect(tmp_path, name, write):
    assert analysed(write(lab(), tmp_path / name)).is_right()


def test_egi_raw_is_placed_by_a_named_montage(tmp_path):
    path = write_egi_raw(lab(NET, site="E62"), tmp_path / "a.raw")
    result = analysed(path, EGI + 'channels.montage = "GSN-HydroCel-128"')
    assert result.is_right()
    assert result.recording["recorded_local"] == datetime(2026, 1, 5, 9)


@pytest.mark.slow
def test_an_mff_is_read_placed_and_fingerprinted_as_a_whole(tmp_path, layout):
    (folder := tmp_path / "in").mkdir()
    own = lab([*NET, "VREF"], rate_hz=250, site="E62").against("VREF")
    path, planted = write_mff(own, folder / "a.mff"), paradigm_file(tmp_path, EGI)
    result = analysed(path, EGI)
    assert result.is_right()
    assert result.recording["actual_reference"] == "Cz"

    def is_computed():
        return process(folder, layout, planted)["sub-a_ses-01_task-planted"].was_computed

    assert (is_computed(), is_computed()) == (True, False)
    (source,) = scan([folder], load_choices([planted])).sources
    assert has_settled(source, 0.5)
    (track,) = path.glob("Events*")
    track.write_text(track.read_text().replace("targ", "stnd", 1))
    assert (has_settled(source, 0.5), is_computed()) == (False, True)


@pytest.mark.parametrize("format_", FORMATS, ids=lambda each: each.name)
def test_a_damaged_file_of_any_format_fails_with_its_name_and_a_way_out(tmp_path, format_):
    starts = {"ANT CNT": b"RIFF", "EGI RAW": b"\0\0\0\4", "Nihon Kohden": b"EEG-1100A V01.00"}
    path, junk = tmp_path / f"a{format_.suffixes[0]}", np.random.default_rng(0).bytes(5000)
    path.mkdir() if format_.is_folder else path.write_bytes(starts.get(format_.name, b"") + junk)
    for companion in format_.companions(path):
        companion.write_bytes(junk)
    with pytest.raises(
        evokedb.Error, match=r"a\.\w+.*(again|[Ee]xport|[Ii]nstall|[Rr]ecord)"
    ) as caught:
        analysed(path)
    assert "Error" not in str(caught.value)


def test_a_missing_package_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "find_spec", lambda name: None)
    with pytest.raises(evokedb.Error, match=r"a\.xdf is XDF, which needs pyxdf.*\.\[formats\]"):
        analysed(lab().xdf(tmp_path / "a.xdf", 0))


def write_epochs(own, path, span_s):
    events = np.c_[own.samples, 0 * own.codes, own.codes]
    epochs = mne.Epochs(
        own.raw(False), events, {"1": 1, "2": 2}, *span_s, baseline=None, verbose="error"
    )
    if path.suffix != ".vhdr":
        (epochs.save if path.suffix == ".fif" else epochs.export)(path, verbose="error")
        return path
    size, zero = len(epochs.times), round(-epochs.tmin * own.rate_hz)
    markers = [
        marker
        for n, code in enumerate(own.codes)
        for marker in (
            ("New Segment", "", n * size),
            ("Time 0", "", n * size + zero),
            ("Stimulus", f"S{code}", n * size + zero),
        )
    ]
    common = f"SegmentationType=MARKERBASED\nSegmentDataPoints={size}\n"
    return replace(own, data=1e6 * np.hstack(epochs.get_data())).brainvision(
        path, markers, common=common
    )


@pytest.mark.parametrize("rate_hz", [128, 500])
@pytest.mark.parametrize("name", ["a-epo.fif", "a.set", "a.vhdr"])
def test_epochs_are_not_high_passed_and_what_needs_more_signal_is_null(tmp_path, name, rate_hz):
    result = analysed(write_epochs(lab(rate_hz=rate_hz), tmp_path / name, (-0.2, 0.7)))
    assert result.is_right(10)
    assert result.tables["discrimination"]["verdict"].item() == "detected"
    for table, column in (
        ("ersp_bands", "power_db"),
        ("gfp_recovery", "p300_peak_ms"),
        ("spectra", "step_hz"),
    ):
        assert result.tables[table][column].is_null().all()
        assert result.tables[table]["null_reason"].is_not_null().all()


def test_short_epochs_are_said_or_refused(tmp_path):
    result = analysed(write_epochs(lab(), tmp_path / "a-epo.fif", (-0.1, 0.7)))
    assert "the baseline was cut to -102 to 0 ms" in result.said("warn")
    one = analysed(tmp_path / "a-epo.fif", "conditions = {rare = [2]}").tables["detections"]
    assert "signal between trials" in one["null_reason"].item()
    with pytest.raises(evokedb.Error, match="P3 needs 300 to 600 ms"):
        analysed(write_epochs(lab(), tmp_path / "b-epo.fif", (-0.2, 0.4)))


@needs_data
def test_eeglabs_real_epochs_give_mnes_average():
    path = DATA / "formats/eeglab/eeglab_data_epochs_ica.set"
    tables = evokedb.analyze(path, paradigm=DATA / "paradigms/eeglab-targets.toml").tables
    epochs = mne.read_epochs_eeglab(path, verbose="error").apply_baseline(
        (-0.2, 0), verbose="error"
    )
    ours = tables["erp_measures"].filter("is_primary_site").row(0, named=True)
    assert ours["n_trials"] == 80
    assert ours["mean_amplitude_uv"] == pytest.approx(
        1e6 * epochs.get_data("Pz", tmin=0.3, tmax=0.6).mean(), abs=0.3
    )


@pytest.mark.parametrize("placed_by", ["file", "electrodes.tsv", "montage"])
@pytest.mark.slow
def test_a_numbered_cap_is_placed_interpolated_and_measured_at_the_nearest_site(
    tmp_path, placed_by
):
    montage = mne.channels.make_standard_montage("biosemi128")
    own = lab(montage.ch_names, site="A19")
    own.row("C3")[:] = np.nan
    raw = own.raw().set_montage(montage if placed_by == "file" else None)
    if placed_by == "electrodes.tsv":
        places = montage.get_positions()["ch_pos"].items()
        rows = "".join(f"{name}\t{1e3 * y}\t{-1e3 * x}\t{1e3 * z}\n" for name, (x, y, z) in places)
        (tmp_path / "sub-1_space-CTF_electrodes.tsv").write_text(f"name\tx\ty\tz\n{rows}")
    text = 'channels.montage = "biosemi128"' * (placed_by == "montage")
    result = analysed(own.save(tmp_path / "sub-1_task-x_eeg.fif", raw), text)
    assert result.effect_uv == pytest.approx(9.6, abs=0.4)
    channels = result.tables["channels"]
    (pz,) = channels.filter(channel="Pz").to_dicts()
    assert (pz["original_label"], pz["stands_in_mm"] < 20, pz["map_y"] < -0.3) == (
        "A19",
        True,
        True,
    )
    assert channels["map_x"].is_not_null().all()
    assert (
        result.tables["cleaning_decisions"].filter(target="cap-C3")["action"].item()
        == "interpolated"
    )


def test_biosemis_64_numbered_channels_are_its_10_20_cap(tmp_path):
    own = lab([f"{bank}{n}" for bank in "AB" for n in range(1, 33)], site="A31")
    text = 'channels.montage = "biosemi64"\ncleaning.reference = ["P9", "P10"]'
    assert analysed(own.biosemi(tmp_path / "a.bdf"), text).is_right()


@pytest.mark.slow
def test_a_stand_in_makes_the_norm_indicative_and_blinks_are_still_removed(tmp_path):
    session = p3_session(np.random.default_rng(0), n_trials=50)
    sites = [name.replace("FP", "Fp") for name in session.names[:30]]
    onsets_s, codes = np.array(session.events).T
    own = Lab(
        [*NET[:30], *session.names[30:]],
        session.data,
        (256 * onsets_s).astype(int),
        codes.astype(int),
        256,
    )
    own.save(tmp_path / "in/sub-1_task-P3_eeg.fif")
    rows = "".join(
        f"E{n}\t" + "\t".join(map(str, from_vertex(positions()[s]))) + "\n"
        for n, s in enumerate(sites, 1)
    )
    (tmp_path / "in/sub-1_space-CapTrak_electrodes.tsv").write_text(f"name\tx\ty\tz\n{rows}")
    ingest(tmp_path / "in", tmp_path / "w")
    assert sql(
        tmp_path / "w", "select distinct comparability, differences from normative_scores"
    ).rows() == [("indicative", "nearest electrodes")]
    removed = sql(tmp_path / "w", "select reason from cleaning_decisions where action = 'removed'")
    assert "opposite signs" in removed.item()


def test_files_that_were_not_taken_are_listed_with_the_reason(tmp_path):
    lab().brainvision(tmp_path / "a.vhdr")
    write_epochs(lab(), tmp_path / "a-epo.fif", (-0.2, 0.7))
    for name in ("b.eeg", "c.mat", "d-ave.fif", "e.edf.gz", "notes.txt"):
        (tmp_path / name).touch()
    found = scan([tmp_path], load_choices(["oddball"]))
    assert [source.subject_id for source in found.sources] == ["a"]
    reasons = {note.rpartition("/")[2][:-1]: note for note in found.notes}
    expected = {
        "b.eeg": "lack the header",
        "c.mat": "cannot be read",
        "d-ave.fif": "averages",
        "e.edf.gz": "unpack",
        "a-epo.fif": "continuous file",
    }
    assert reasons.keys() == expected.keys()
    assert all(words in reasons[name] for name, words in expected.items())


def test_a_draft_looks_at_every_file_and_never_proposes_a_response(tmp_path):
    (folder := tmp_path / "in").mkdir()
    for index in range(3):
        own, rng = lab(seed=index), np.random.default_rng(index)
        if index == 0:
            own = replace(own, codes=np.ones(48, int))
        status = own.trigger()
        status[own.samples[own.codes == 2] + rng.integers(35, 70, (own.codes == 2).sum())] = 7
        status[50] = 99
        own.biosemi(folder / f"{index}.bdf", status)
    text = drafting.starter_paradigm(list(inspection.inspect(folder, Choices())[0]), "mine")
    draft = tomllib.loads(text)
    assert list(draft["conditions"].values()) == [[2], [1]]
    assert draft["responses"]["press"] == [7]
    assert draft["cleaning"] == {"reference": ["M1", "M2"], "reject_peak_to_peak_uv": "auto"}
    for key in ("reference", "reject_peak_to_peak_uv", "sites"):
        assert "#" in next(line for line in text.splitlines() if line.startswith(key))
    (tmp_path / "mine.toml").write_text(text)
    found = evokedb.analyze(folder / "1.bdf", paradigm=tmp_path / "mine.toml").tables["detections"]
    assert found["effect_uv"].item() == pytest.approx(9.6, abs=0.4)
