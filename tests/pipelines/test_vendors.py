"""What each format says of units, kinds, positions, references and companions is what counts."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from eeglabio.raw import export_set

import evokedb
from features.adapt import with_sites
from features.errors import RecordingError
from features.positions import from_vertex, positions
from features.signals import Event
from features.trials.behavior import count_responses
from features.trials.binning import bin_trials, timed_events
from pipelines.derivatives import write_epochs
from pipelines.discovery.bids import Index
from pipelines.discovery.scan import scan
from pipelines.paradigm_files import load_choices
from pipelines.reading.runs import read_run
from pipelines.running.fingerprints import fingerprint
from pipelines.running.index import Hashes
from tests.helpers import STARTED, paradigm
from tests.labs import SITES, analysed, eeglab, lab, paradigm_file
from tests.vendors import (
    write_ant,
    write_curry,
    write_egi_raw,
    write_mff,
    write_neuroscan,
    write_nicolet,
    write_nihon,
    write_persyst,
)
from warehouse.layout import locate

CAP = ("Fz", "Cz", "Pz", "Oz", "T7", "T8", "Fp1", "Fp2", "P3", "P4")
POINTS_MM = np.array([95 * from_vertex(positions()[site]) for site in CAP])


def read(path, settings=None):
    return read_run(Index().run_files(path), None, settings)


def samples(run):
    return run.read(range(len(run.channels)), *run.spans[0])


def warnings(run):
    return {each.code for each in run.findings if each.severity == "warn"}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def stand_in(path):
    return next(c.label for c in with_sites(read(path), paradigm()).channels if c.name == "Pz")


def test_currys_axes_are_turned_into_ours(tmp_path):
    own = lab([str(number) for number in range(1, 11)], site="3")
    assert stand_in(write_curry(own, tmp_path / "a.dap", POINTS_MM)) == "3"


def test_a_cap_that_disagrees_with_its_labels_is_a_doubt(tmp_path):
    own, path = lab([site.replace("Pz", "E3") for site in CAP], site="E3"), tmp_path / "a.dap"
    assert warnings(read(write_curry(own, path, POINTS_MM))) == set()
    assert warnings(read(write_curry(own, path, POINTS_MM * (-1, -1, 1)))) == {"positions"}
    assert stand_in(path) == "E3"
    assert warnings(read(write_curry(lab(CAP), path, POINTS_MM * (-1, 1, 1)))) == {"positions"}


@pytest.mark.parametrize("unit", ["uV", "mV"])
def test_currys_other_channels_keep_their_size_and_their_codes(tmp_path, unit):
    own = lab(CAP)
    others = [("VEOG", 100 * own.data[0]), ("M1", own.data[1]), ("Trigger", own.trigger())]
    run = read(write_curry(own, tmp_path / "a.dap", POINTS_MM, others, unit))
    assert [each.kind for each in run.channels[-3:]] == ["eog", "scalp", "trigger"]
    np.testing.assert_allclose(samples(run)[-3:], [values for _, values in others], atol=1e-3)
    assert [int(each.code) for each in run.events] == own.codes.tolist()


def test_ants_bipolar_inputs_are_in_microvolts(tmp_path):
    own = lab([*SITES, "BIP1", "BIP2"])
    path = write_ant(own, tmp_path / "a.cnt", {"BIP1": "", "BIP2": ""}, {"BIP2": "mV"})
    run = read(path, paradigm(channels={"rename": {"BIP1": "VEOG", "BIP2": "HEOG"}}))
    assert (run.reference, [each.kind for each in run.channels[-2:]]) == ("CPz", ["eog", "eog"])
    np.testing.assert_allclose(samples(run)[-2:] / [[1], [1000]], own.data[-2:], atol=0.01)


@pytest.mark.parametrize("other", ["Fpz", "M1", "REF2"])
def test_ants_different_references_are_mixed(tmp_path, other):
    run = read(write_ant(lab(), tmp_path / "a.cnt", {"Fz": other, "Cz": other}))
    assert (run.reference, {each.kind for each in run.channels}) == ("mixed", {"scalp"})


def test_nihon_kohdens_labels_are_typed_by_our_rule(tmp_path):
    own = lab(["FZ", "CZ", "PZ", "OZ", "X1-EOG", "NA1"], site="PZ")
    run = read(write_nihon(own, tmp_path / "a.EEG"))
    assert [each.kind for each in run.channels] == ["scalp"] * 4 + ["eog", "other"]
    np.testing.assert_allclose(samples(run), own.data, atol=0.06)


def test_nihon_kohdens_default_labels_and_a_cut_file_are_said(tmp_path):
    path = write_nihon(lab(), tmp_path / "a.EEG")
    assert warnings(read(path)) == set()
    path.with_suffix(".21E").unlink()
    assert warnings(read(path)) == {"default_labels"}
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(RecordingError, match="truncated"):
        read(path)


def write_set(own, path):
    own.data.T.astype("<f4").tofile(path.with_suffix(".fdt"))
    return eeglab(path, own, data="a.fdt")


WRITERS = {
    "a.set": write_set,
    "a.EEG": write_nihon,
    "a.lay": write_persyst,
    "a.data": write_nicolet,
    "a.cnt": write_ant,
    "a.dap": lambda own, path: write_curry(own, path, POINTS_MM),
    "a.vhdr": lambda own, path: own.brainvision(path),
}


@pytest.mark.parametrize("spell", [str.lower, str.upper, str.title])
@pytest.mark.parametrize("name", WRITERS)
def test_companions_are_found_in_any_case(tmp_path, name, spell):
    expected = read(path := WRITERS[name](own := lab(CAP), tmp_path / name))
    for each in tmp_path.glob("a.*"):
        each.rename(each.with_suffix(spell(each.suffix)))
    run = read(path.with_suffix(spell(path.suffix)))
    assert (run.channels, run.events, warnings(run)) == (expected.channels, expected.events, set())
    np.testing.assert_allclose(samples(run), own.data, atol=0.06)


def test_a_renamed_persyst_takes_its_own_samples_or_warns(tmp_path):
    write_persyst(mine := lab(seed=1), tmp_path / "export.lay")
    for suffix in (".lay", ".dat"):
        (tmp_path / f"export{suffix}").rename(tmp_path / f"p1{suffix}")
    write_persyst(lab(seed=2), tmp_path / "export.lay")
    np.testing.assert_allclose(samples(read(tmp_path / "p1.lay")), mine.data, atol=0.01)
    (tmp_path / "p1.dat").unlink()
    assert warnings(read(tmp_path / "p1.lay")) == {"data_file"}


@pytest.mark.parametrize("n_lost", [5, 12 * 128 * 30])
def test_a_persyst_that_is_cut_short_is_refused(tmp_path, n_lost):
    data = (path := write_persyst(lab(), tmp_path / "a.lay")).with_suffix(".dat")
    data.write_bytes(data.read_bytes()[:-n_lost])
    with pytest.raises(RecordingError, match=r"a\.dat is truncated"):
        read(path)


def test_persysts_layout_is_read_as_it_is_written(tmp_path):
    path = write_persyst(own := lab(), tmp_path / "a.lay")
    (tmp_path / "Old.DAT").write_bytes(bytes(10) + path.with_suffix(".dat").read_bytes())
    path.with_suffix(".dat").unlink()
    edit(path, "File=a.dat", r"File=D:\EEG\old.dat")
    edit(path, "HeaderLength=0", "HeaderLength=10")
    edit(path, "BirthDate=//", "BirthDate=")
    edit(path, "Fz-Ref=1\nCz-Ref=2", "Cz-Ref=2\nFz-Ref=1")
    run = read(path)
    assert ([each.name for each in run.channels], run.started) == (own.names, STARTED)
    np.testing.assert_allclose(samples(run), own.data, atol=0.01)


@pytest.mark.parametrize("stated_share", [1, 0, 0.3, 2, 0.5])
@pytest.mark.parametrize(("bits", "uv_per_count"), [(16, 0.1), (32, 0.1), (32, 1e-4)])
def test_neuroscans_sample_size_fits_its_events_and_signal(
    tmp_path, bits, uv_per_count, stated_share
):
    own = lab()
    own.data[:] += 30 * np.sin(np.arange(own.data.shape[1]) / 20) + 400 * np.arange(6)[:, None]
    stated = round(stated_share * own.data.shape[1])
    run = read(write_neuroscan(own, tmp_path / "a.cnt", bits, uv_per_count, stated))
    np.testing.assert_allclose(samples(run), own.data, atol=0.06)
    np.testing.assert_allclose([each.onset_s for each in run.events], own.onsets_s, atol=1e-5)
    assert warnings(run) == (set() if stated_share == 1 else {"sample_size"})


def test_egis_counts_are_microvolts(tmp_path):
    run = read(write_egi_raw(own := lab(), tmp_path / "a.raw", as_counts=True))
    np.testing.assert_allclose(samples(run)[:6], own.data, atol=0.04)


def test_eximia_is_in_microvolts(tmp_path):
    np.full((1450, 64), 1000, "<i2").tofile(tmp_path / "a.nxe")
    assert samples(read(tmp_path / "a.nxe"))[10, 0] == pytest.approx(1000 * 5000 / 65535)


def test_e_primes_cell_is_a_code_of_the_stimulus_alone(tmp_path):
    own = lab([f"E{number}" for number in range(1, 130)], rate_hz=250, site="E62")
    (track,) = (path := write_mff(own, tmp_path / "a.mff")).glob("Events*")
    for code, cell in (("stnd", 1), ("targ", 2)):
        key = f'<key><keyCode>cel#</keyCode><data dataType="short">{cell}</data></key>'
        edit(track, f"<code>{code}</code>", f"<code>stm+</code><keys>{key}</keys>")
    (path / "Events_a.xml").write_text(track.read_text().replace("stm+", "TRSP"))
    cells = [each for each in read(path, paradigm()).events if each.code.isdecimal()]
    assert [int(each.code) for each in cells] == own.codes.tolist()
    assert {each.source for each in cells} == {"cel# of stm+"}


def test_eeglab_7_3_states_no_reference_by_lacking_one(tmp_path):
    export_set(str(path := tmp_path / "a.set"), 1e-6 * lab().data, 128, list(SITES), fmt="v7.3")
    with h5py.File(path, "r+") as file:
        del file["ref"]
    assert read(path).reference is None


@pytest.mark.parametrize("word", ["unknown", "Undefined", "n/a"])
def test_a_type_that_states_nothing_leaves_it_to_the_label(tmp_path, word):
    rows = "".join(f"{name}\t{word}\n" for name in SITES[:-1])
    (tmp_path / "sub-1_task-x_channels.tsv").write_text(f"name\ttype\n{rows}M2\tMISC\n")
    run = read(lab().edf(tmp_path / "sub-1_task-x_eeg.edf"))
    assert [each.kind for each in run.channels] == ["scalp"] * 5 + ["other"]


@pytest.mark.parametrize("label", ["Right AUX", "LeftAux", "Muse-AUX_R", "Head Accel X", "L EXG1"])
def test_a_spare_input_is_no_scalp_wherever_its_name_stands(tmp_path, label):
    run = read(lab([*SITES, "L Temporal", label]).xdf(tmp_path / "a.xdf", 0))
    assert [each.kind for each in run.channels] == ["scalp"] * 7 + ["other"]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ([*CAP, "EEG A2-A1"], None),
        ([*(f"{site}-Ref" for site in CAP), "Fpz-AVG"], None),
        ([*(f"{site}-A1" for site in CAP), "EEG A2-A1"], "A1"),
    ],
)
def test_one_channel_does_not_give_the_rest_their_reference(tmp_path, labels, expected):
    assert read(lab(labels, site=labels[0]).edf(tmp_path / "a.edf")).reference == expected


def test_a_response_answers_one_stimulus():
    shown = [(0, "rare"), (1, "standard"), (1.4, "right"), (2, "rare"), (2.4, "right")]
    events = [[Event(onset_s, frozenset({label})) for onset_s, label in shown]]
    answered = {"codes": ["rare"], "followed_by": {"codes": ["right"], "within_ms": [100, 1500]}}
    settings = paradigm(
        conditions={"rare": answered, "standard": ["standard"]}, responses={"correct": ["right"]}
    )
    row = count_responses(events, "rare", settings.epoch_set(), settings)
    assert (row["n_presented"], row["n_responses"]) == (2, 1)
    trials = bin_trials(events, settings.epoch_set(), settings)
    assert [(each.event.onset_s, round(each.rt_ms)) for each in trials] == [(1, 400), (2, 400)]


def test_shifted_in_a_name_moves_the_events_and_the_fingerprint_together(tmp_path):
    path, seen = lab().edf(tmp_path / "a.edf"), {}
    choices = load_choices([paradigm_file(tmp_path, "events.shift_ms = 26")], subject="a")
    for name in ("a_P3", "a_unshifted_P3", "a_Shifted_P3", "a_shifted_P3"):
        path = path.rename(tmp_path / f"{name}.edf")
        (source,) = scan([path], choices).sources
        (hashes := Hashes({})).refresh([path])
        first = timed_events(read(path, source.paradigm), source.paradigm)[0]
        seen.setdefault((first.onset_s, fingerprint(source, None, hashes)), []).append(name)
    assert list(seen.values()) == [["a_P3", "a_unshifted_P3"], ["a_Shifted_P3", "a_shifted_P3"]]
    assert all(len(set(each)) == 2 for each in zip(*seen, strict=True))


@pytest.mark.parametrize("unit", ["V", "mV"])
def test_microvolts_that_are_called_volts_are_named_as_the_cause(tmp_path, unit):
    own = lab()
    path = replace(own, data=5 * own.data).edf(tmp_path / "a.edf", physical_dimension=unit)
    with pytest.raises(evokedb.Error, match="unit in the header is probably wrong"):
        analysed(path)


def test_brainvision_that_cannot_be_read_names_the_cause(tmp_path):
    edit(path := lab().brainvision(tmp_path / "a.vhdr"), "=BINARY", "=ASCII")
    edit(path, "MULTIPLEXED", "VECTORIZED")
    with pytest.raises(RecordingError, match="text with a channel in each row"):
        read(path)


def test_exported_epochs_invent_no_session_and_are_hidden_from_the_validator(tmp_path):
    path, out = lab().edf(tmp_path / "sub-1_task-x_eeg.edf"), tmp_path / "out"
    sources = scan([path], load_choices([paradigm_file(tmp_path)])).sources
    assert [each.status for each in write_epochs(sources, locate(tmp_path / "w"), out)] == ["ok"]
    ignored = {f for line in (out / ".bidsignore").read_text().split() for f in out.rglob(line)}
    assert ignored == {out / f"sub-1/eeg/sub-1_task-x_desc-clean_epo.{s}" for s in ("fif", "json")}
