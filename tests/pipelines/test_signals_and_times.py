"""Breaks, ranges, units, companions and dates, as labs' files have them."""

from dataclasses import replace
from datetime import UTC, datetime

import mne
import mne_bids
import numpy as np
import pytest

import evokedb
from pipelines.discovery.scan import scan
from pipelines.paradigm_files import load_choices
from pipelines.simulation.head import CLINICAL_CHANNELS, add_blinks
from tests.helpers import ingest, process, sql, write_oddball
from tests.labs import EFFECT_UV, SITES, analysed, eeglab, lab, paradigm_file
from tests.pipelines.test_reading import edit, read, sine_edf
from warehouse.people.tables import read_facts

MASTOIDS = 'cleaning.reference = ["M1", "M2"]\n'


@pytest.mark.parametrize("has_table", [False, True])
@pytest.mark.parametrize("lag", [0, 1])
def test_a_biosemi_pause_is_a_break(tmp_path, has_table, lag):
    own = lab()
    status = own.trigger()
    for sample in own.samples[own.codes == 2][::4] + 105:
        status[sample : sample + 64] |= 1 << 16
        own.row("Pz")[sample + lag :] -= 300
    if has_table:
        rows = "".join(f"{t}\t{code}\n" for t, code in zip(own.onsets_s, own.codes, strict=True))
        (tmp_path / "a_events.tsv").write_text(f"onset\tvalue\n{rows}")
    assert analysed(own.biosemi(tmp_path / "a.bdf", status), MASTOIDS).is_right()


def test_an_eeglab_boundary_is_cut_at_the_join_whether_odd_or_even(tmp_path):
    own = lab()
    joins = (own.samples[[10, 20, 30, 40]] + 110) // 2 * 2 + [0, 1, 0, 1]
    events = [
        *zip(own.codes, own.samples + 1, strict=True),
        *(("boundary", n + 0.5) for n in joins),
    ]
    for join in joins:
        own.row("Pz")[join:] += 1500
    path = eeglab(tmp_path / "a.set", own, events=events)
    assert [128 * start for start, _ in read(path).spans[1:]] == joins.tolist()
    assert analysed(path).is_right()


@pytest.mark.parametrize("name", ["a.edf", "a_raw.fif"])
def test_clipped_trials_are_rejected_and_the_channel_is_named(tmp_path, name):
    own = lab()
    own.row("Pz")[:] += np.interp(np.arange(70 * 128), [3000, 5000], [790, 740])
    own.data.clip(max=800 if name == "a.edf" else 797, out=own.data)
    own.row("Pz")[:3000] = np.minimum(own.row("Pz")[:3000] + 3, own.data.max())
    result = analysed(
        own.edf(tmp_path / name, limit_uv=800) if name == "a.edf" else own.save(tmp_path / name)
    )
    rare = result.tables["epochs"].filter(condition="rare")
    assert rare.filter(rare["onset_s"] < 23)["reject_reason"].unique().to_list() == ["clipped"]
    assert "Pz (" in result.said("warn")
    assert result.effect_uv == pytest.approx(EFFECT_UV, abs=0.7)


@pytest.mark.parametrize("n_padded", [1, 50])
def test_zeros_that_fill_the_last_record_are_no_signal(tmp_path, n_padded):
    own = lab()
    own = replace(own, data=own.data[:, : 128 * int(own.onsets_s[-1] + 2.5)] + 300)
    own.data[:, -n_padded:] = 0
    result = analysed(own.edf(tmp_path / "a.edf"))
    assert result.is_right()
    assert (
        abs(result.tables["trial_amplitudes"].filter(condition="standard")["mean_amplitude_uv"][-1])
        < 2
    )


@pytest.mark.parametrize("name", ["a_raw.fif", "a.set"])
def test_an_eye_channel_typed_misc_keeps_its_size(tmp_path, name):
    own, rng = lab(CLINICAL_CHANNELS), np.random.default_rng(0)
    blinks = rng.normal(0, 1, (23, own.data.shape[1]))
    add_blinks(blinks, [*CLINICAL_CHANNELS, "VEOG_lower"], 128, 3 + 4.3 * np.arange(15), rng)
    own.data[:] += blinks[:-1]
    veog = blinks[2] - blinks[-1]
    if name == "a.set":
        path = eeglab(tmp_path / name, own, {"VEOG": ("MISC", veog)})
    else:
        path = own.save(tmp_path / name, own.raw(VEOG=("misc", 1e-6 * veog)))
    assert analysed(path).tables["blink_waveforms"]["n_blinks"].item() == 15


@pytest.mark.parametrize("unit", ["\u00b5V", "\u03bcV"])
def test_brainvision_keeps_channels_with_no_coordinates_or_a_greek_mu(tmp_path, unit):
    places = ["1,45,90", "1,0,0", "1,45,-90", "1,90,-90", "0,0,0", "0,0,0"]
    more = "[Coordinates]\n" + "".join(f"Ch{n}={each}\n" for n, each in enumerate(places, 1))
    assert analysed(
        lab().brainvision(tmp_path / "A.VHDR", unit=unit, more=more), MASTOIDS
    ).is_right()


@pytest.mark.parametrize(
    ("prefilter", "expected_hz"),
    [
        ("HP:64Hz LP:0.5Hz", None),
        ("LP:1,5kHz", 1500),
        ("HP:0,1Hz LP:35Hz", 35),
        ("HP:100s LP:70", 70),
    ],
)
def test_only_a_plausible_prefilter_counts(tmp_path, prefilter, expected_hz):
    assert read(lab().edf(tmp_path / "a.edf", prefiltering=prefilter)).lowpass_hz == expected_hz


def test_channels_tsv_is_matched_however_it_spells_a_site(tmp_path):
    (tmp_path / "sub-1_channels.tsv").write_text("name\tstatus\nOZ\tbad\nT9\tbad\n")
    result = analysed(lab().edf(tmp_path / "sub-1_task-x_eeg.edf"))
    assert result.bad_channels == ["Oz"]
    assert result.said("warn").endswith("the file lacks, T9")


def test_a_manifest_renames_and_retypes_one_files_channels(tmp_path):
    replace(lab(), names=["Fz", "Cz", "X3", *SITES[3:]]).edf(tmp_path / "a.edf")
    (tmp_path / "evokedb-manifest.csv").write_text(
        "file,rename,types\na.edf,X3=Pz,Fz=emg; Cz = eog\n"
    )
    result = analysed(tmp_path)
    assert result.is_right()
    assert result.tables["channels"].select("original_label", "channel", "kind").rows()[:3] == [
        ("Fz", "Fz", "emg"),
        ("Cz", "Cz", "eog"),
        ("X3", "Pz", "scalp"),
    ]


def test_a_split_file_waits_for_its_last_part(tmp_path, layout):
    own = lab([*SITES, *(f"EXG{n}" for n in range(60))])
    (folder := tmp_path / "in").mkdir()
    own.raw().save(
        folder / "sub-1_task-x_eeg.fif", split_size="2.5MB", split_naming="bids", verbose="error"
    )
    late, planted = (folder / "sub-1_task-x_split-02_eeg.fif"), paradigm_file(tmp_path)
    late.rename(tmp_path / "late")
    assert scan([folder], load_choices([planted])).sources[0].awaits == late.name
    assert [each.status for each in process(folder, layout, planted).values()] == ["failed"]
    (tmp_path / "late").rename(late)
    assert [each.status for each in process(folder, layout, planted).values()] == ["ok"]


def test_a_run_that_is_not_fetched_holds_up_its_recording(tmp_path):
    for run in (1, 2):
        path = lab(seed=run).edf(tmp_path / "in" / f"sub-1_task-x_run-{run}_eeg.edf")
    lab(seed=3).edf(tmp_path / "in/sub-2_task-x_eeg.edf")
    ingest(tmp_path / "in", tmp_path / "w", paradigm_file(tmp_path))
    path.unlink()
    path.symlink_to("../.git/annex/objects/none")
    assert "waits for" in ingest(tmp_path / "in", tmp_path / "w", paradigm_file(tmp_path)).notes[0]
    assert sql(tmp_path / "w", "select n_runs, version from recordings order by subject_id").row(
        0
    ) == (2, 1)


def dated(tmp_path, acq_time, timezone=None):
    path = sine_edf(tmp_path / "sub-1_task-x_eeg.edf")
    (tmp_path / "sub-1_scans.tsv").write_text(f"filename\tacq_time\n{path.name}\t{acq_time}\n")
    return read(path, timezone).started


@pytest.mark.parametrize(
    ("acq_time", "expected"),
    [
        ("1700-01-01T10:00:00", None),
        ("2000-01-01T00:00:00.000000Z", None),
        ("2026-03-04T00:00:00", datetime(2026, 3, 4, 23, 59, 59)),
        ("2026-01-05T17:00:00.000000Z", datetime(2026, 1, 5, 17, tzinfo=UTC)),
    ],
)
def test_an_acq_time_is_never_taken_too_early(tmp_path, acq_time, expected):
    assert dated(tmp_path, acq_time) == expected


def test_mne_bidss_z_does_not_overrule_the_time_zone(tmp_path):
    raw = mne.io.read_raw(lab().edf(tmp_path / "a.edf"), verbose="error")
    path = mne_bids.write_raw_bids(
        raw, mne_bids.BIDSPath("1", task="x", root=tmp_path / "b"), verbose="error"
    )
    result = analysed(path.fpath, timezone="America/Los_Angeles")
    assert result.recording["recorded_at"] == datetime(2026, 1, 5, 17, tzinfo=UTC)
    unzoned = analysed(path.fpath)
    assert unzoned.recording["recorded_at"] == datetime(2026, 1, 5, 9, tzinfo=UTC)
    assert "give --timezone" in " ".join(unzoned.tables["doubts"]["finding"])


@pytest.mark.parametrize("daysback", [None, 40_000])
def test_an_anonymised_fif_is_undated(tmp_path, daysback):
    raw = lab().raw().set_meas_date(datetime(2026, 1, 5, 9, tzinfo=UTC))
    assert (
        read(lab().save(tmp_path / "a_raw.fif", raw.anonymize(daysback, verbose="error"))).started
        is None
    )


def test_the_four_digit_start_date_of_edf_plus_counts(tmp_path):
    edit(path := sine_edf(tmp_path / "a.edf"), b"05.01.26", b"01.01.85")
    assert read(path).started == datetime(2026, 1, 5, 9)


def test_a_recording_before_the_injury_is_said_in_qc_and_in_a_training_set(tmp_path):
    write_oddball(tmp_path / "bids", "a")
    (tmp_path / "bids/participants.tsv").write_text(
        "participant_id\tinjury_time\nsub-a\t2026-01-06T09:00Z\n"
    )
    ingest(tmp_path / "bids", tmp_path / "w")
    assert (
        "24 hours before the injury"
        in sql(tmp_path / "w", "select reasons from recording_qc").item()
    )
    (tmp_path / "labels.csv").write_text("subject_id,as_of\na,2027-01-01\n")
    notes = evokedb.connect(tmp_path / "w").training_set(tmp_path / "labels.csv").notes
    assert any("before the person's injury" in note for note in notes)


@pytest.mark.parametrize(
    ("cell", "unit", "years"), [("24", "months", "2"), ("89+", "year", "89"), ("30", "", "30")]
)
def test_age_is_stored_in_years(tmp_path, cell, unit, years):
    (tmp_path / "participants.tsv").write_text(f"participant_id\tage\nsub-1\t{cell}\n")
    (tmp_path / "participants.json").write_text(f'{{"age": {{"Units": "{unit}"}}}}')
    assert read_facts(tmp_path / "participants.tsv").rows[0]["value"] == years
