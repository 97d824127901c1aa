import contextlib
import re
from datetime import UTC, datetime

import edfio
import mne
import numpy as np
import pytest
import pyxdf
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from features.errors import RecordingError
from pipelines.discovery.bids import Index
from pipelines.reading.formats import format_of
from pipelines.reading.run_files import RunFiles
from pipelines.reading.runs import read_run
from pipelines.simulation.tasks import edf_signals, write_edf
from tests.helpers import DATA, STARTED, needs_data, oddball_session, paradigm, primary, tables_of

FORMAT_FILES = sorted(p for p in DATA.glob("formats/**/*") if format_of(p))
SINE = np.sin(np.arange(512) / 5)


def read(path, timezone=None):
    return read_run(Index().run_files(path), timezone)


def everything(run):
    return run.read([i for i, c in enumerate(run.channels) if c.kind == "scalp"], *run.spans[0])


def sine_edf(path, unit="uV", started=STARTED, annotations=None):
    return write_edf(
        path,
        [edfio.EdfSignal(20 * SINE, 128, label="Cz", physical_dimension=unit)],
        started,
        annotations,
    )


def edit(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


def write_in(path, session, *, with_trigger=False):
    codes = {"rare": 2, "standard": 1}
    raw = mne.io.RawArray(
        session.data * 1e-6, mne.create_info(list(session.names), 128, "eeg"), verbose=False
    )
    onsets_s, names = zip(*session.events, strict=True)
    if with_trigger:
        trigger = np.zeros(raw.n_times)
        for onset_s, name in session.events:
            trigger[round(128 * onset_s) :][:3] = codes[name]
        ranges = {"physical_range": (-32768, 32767), "digital_range": (-32768, 32767)}
        return write_edf(
            path,
            [*edf_signals(session), edfio.EdfSignal(trigger, 128, label="Trigger", **ranges)],
            STARTED,
        )
    raw.set_annotations(
        mne.Annotations(onsets_s, 0, [f"Stimulus/S  {codes[name]}" for name in names])
    )
    if path.suffix == ".fif":
        raw.crop(1).save(path, verbose="error")
    else:
        raw.export(path, verbose="error")
    return path


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.vhdr", "a.set", "a_raw.fif", "trigger.edf"])
@pytest.mark.slow
def test_every_format_gives_the_same_measure(tmp_path, name):
    session = oddball_session()
    run = read(write_in(tmp_path / name, session, with_trigger="trigger" in name))
    found = primary(tables_of([run], paradigm(conditions={"rare": [2], "standard": [1]})))
    expected = primary(tables_of(session))
    assert (found["n_trials"], found["peak_latency_ms"]) == (50, expected["peak_latency_ms"])
    assert found["mean_amplitude_uv"] == pytest.approx(expected["mean_amplitude_uv"], abs=0.02)


def theirs(path):
    """Return MNE's or pyxdf's signals in µV, and the times of their events."""
    if path.suffix == ".xdf":
        ((stream,), _) = pyxdf.load_xdf(path)
        return stream["time_series"].T, []
    if "epoch" in path.name:
        # MNE keeps one event for each epoch, at its time zero. The others are only context here.
        epochs = mne.read_epochs_eeglab(path, verbose="error")
        zeros_s = np.arange(len(epochs)) * len(epochs.times) / epochs.info["sfreq"] - epochs.tmin
        return 1e6 * np.hstack(epochs.get_data()), zeros_s
    if path.suffix == ".cnt":
        # This file's header gives a wrong length, so MNE must be told the size of a sample.
        options = {"data_format": "int16", "recompute_n_samples": True}
        raw = mne.io.read_raw_cnt(path, verbose="error", **options)
    else:
        raw = mne.io.read_raw(path, verbose="error")
    # Segment marks are breaks, and the state of a synchronising box is no event.
    marks = ("New Segment", "boundary", "Time 0", "SyncStatus")
    onsets_s = [a["onset"] for a in raw.annotations if not a["description"].startswith(marks)]
    if "segexport" in path.name:
        # MNE lays the segments end to end. Each has one event, at its dated start.
        texts = re.findall(r",(\d{20})", path.with_suffix(".vmrk").read_text())
        starts = [datetime.strptime(text, "%Y%m%d%H%M%S%f") for text in texts]
        onsets_s = [round((each - starts[0]).total_seconds() * 512) / 512 for each in starts]
    return 1e6 * raw.get_data(), onsets_s


@needs_data
@pytest.mark.parametrize("path", FORMAT_FILES, ids=lambda path: path.name)
def test_real_files_read_as_they_do_in_mne(path):
    if path.suffix == ".mff":
        # The sample holds averages. MNE cannot read it either: an event's key has the wrong type.
        with pytest.raises(ValueError, match="G2"):
            mne.io.read_raw(path, verbose="error")
        with pytest.raises(RecordingError, match="holds averages"):
            read_run(RunFiles(path))
        return
    run, (data, onsets_s) = read_run(RunFiles(path)), theirs(path)
    assert len(run.channels) == len(data)
    fastest_hz = max(c.rate_hz for c in run.channels)
    picks = [
        i
        for i, c in enumerate(run.channels)
        if c.kind in ("scalp", "eog") and c.rate_hz == fastest_hz
    ]
    if picks:
        ours = np.hstack([run.read(picks, *span) for span in run.spans])
        np.testing.assert_allclose(ours, data[picks], rtol=1e-6, atol=1e-3)
    annotated = [e.onset_s for e in run.events if e.source == "annotations" and not e.is_context]
    np.testing.assert_allclose(sorted(annotated), onsets_s, atol=1e-5)


@needs_data
def test_biosemi_triggers_match_mnes():
    path = DATA / "formats/mne-python/edf/tests/data/test_bdf_stim_channel.bdf"
    theirs = mne.find_events(mne.io.read_raw(path, verbose="error"), verbose="error")
    assert [
        [round(500 * e.onset_s), 0, int(*e.labels)] for e in read(path).events
    ] == theirs.tolist()


@pytest.mark.parametrize("suffix", ["fif", "bdf", "edf"])
def test_held_codes_bit_lines_and_repeating_annotations_give_each_trial_once(tmp_path, suffix):
    codes = np.zeros(1024)
    codes[100:160], codes[120:130], codes[500:520] = 1, 9, 2
    info = mne.create_info(["Cz", "STI101", "STI002"], 256, ["eeg", "stim", "stim"])
    raw = mne.io.RawArray([1e-5 * np.tile(SINE, 2), codes, codes == 2], info, verbose=False)
    raw.set_annotations(mne.Annotations([103 / 256, 503 / 256], 0, ["1", "2"]))
    (raw.save if suffix == "fif" else raw.export)(
        path := tmp_path / f"a_raw.{suffix}", verbose="error"
    )
    assert [(256 * e.onset_s, *e.labels) for e in read(path).events] == [
        (100, "1"),
        (120, "9"),
        (500, "2"),
    ]


def test_each_signal_is_read_at_its_own_rate(tmp_path):
    signals = [
        edfio.EdfSignal(SINE, 128, label="Cz", physical_dimension="uV"),
        edfio.EdfSignal(np.arange(2048.0), 512, label="DC7"),
    ]
    path = write_edf(tmp_path / "a.edf", signals, STARTED)
    np.testing.assert_allclose(
        read(path).read([1], 1.5, 3)[0], edfio.read_edf(path).signals[1].data[768:1536], atol=1e-3
    )


def test_record_times_of_a_discontinuous_edf_are_honoured(tmp_path):
    path = sine_edf(tmp_path / "a.edf", annotations=[edfio.EdfAnnotation(3.5, None, "rare")])
    for old, new in (
        (b"EDF+C", b"EDF+D"),
        (b"+3\x14\x14", b"+9\x14\x14"),
        (b"+3.5\x14", b"+9.5\x14"),
    ):
        edit(path, old, new)
    run = read(path)
    assert (run.spans, run.events[0].onset_s) == ([(0, 3), (9, 10)], 9.5)
    np.testing.assert_allclose(run.read([0], 9, 10)[0], 20 * SINE[384:], atol=0.01)


@pytest.mark.parametrize(
    ("unit", "factor"), [(b"uV", 1), (b"\xb5V", 1), (b"UV", 1), (b"mV", 1e3), (b"V ", 1e6)]
)
def test_known_units_are_converted(tmp_path, unit, factor):
    edit(path := sine_edf(tmp_path / "a.edf", "??"), b"??", unit)
    assert everything(read(path)).max() == pytest.approx(20 * factor, rel=1e-3)


@pytest.mark.parametrize("unit", [".V", ""])
def test_other_units_are_refused(tmp_path, unit):
    with pytest.raises(RecordingError, match=r"a\.edf gives the unit of Cz"):
        everything(read(sine_edf(tmp_path / "a.edf", unit)))


def test_an_annotation_that_is_not_utf8_does_no_harm(tmp_path):
    path = sine_edf(
        tmp_path / "a.edf",
        annotations=[edfio.EdfAnnotation(1, None, "Xa"), edfio.EdfAnnotation(2, None, "go")],
    )
    edit(path, b"Xa", b"\xc8a")
    assert read(path).events[1].labels == {"go"}


@pytest.mark.parametrize(("month", "utc_hour"), [(7, 21), (1, 22)])
def test_a_header_time_is_an_instant_only_with_a_zone(tmp_path, month, utc_hour):
    path = sine_edf(tmp_path / "a.edf", started=datetime(2025, month, 14, 14))
    assert read(path).started.tzinfo is None
    assert read(path, "America/Los_Angeles").started == datetime(
        2025, month, 14, utc_hour, tzinfo=UTC
    )


@pytest.mark.parametrize(
    ("name", "cut"),
    [("a.edf", "a.edf"), ("a.vhdr", "a.eeg"), ("a.set", "a.set"), ("a_raw.fif", "a_raw.fif")],
)
def test_a_half_copied_file_fails_by_name(tmp_path, name, cut):
    write_in(tmp_path / name, oddball_session())
    (tmp_path / cut).write_bytes((tmp_path / cut).read_bytes()[:32_000])
    with pytest.raises(RecordingError, match=cut):
        everything(read(tmp_path / name))


def test_an_edf_that_was_never_closed_is_read_only_if_it_ends_on_a_record(tmp_path):
    content = sine_edf(tmp_path / "a.edf").read_bytes()
    content = content[:236] + b"-1      " + content[244:]
    (tmp_path / "a.edf").write_bytes(content)
    run = read(tmp_path / "a.edf")
    assert (run.spans, [(d.code, d.severity) for d in run.findings]) == (
        [(0, 4)],
        [("never_closed", "warn")],
    )
    (tmp_path / "a.edf").write_bytes(content[:-10])
    with pytest.raises(RecordingError, match="never closed"):
        read(tmp_path / "a.edf")


def test_renamed_brainvision_files_are_not_mixed_with_the_originals(tmp_path):
    write_in(tmp_path / "a.vhdr", mine := oddball_session(1))
    for suffix in (".vhdr", ".vmrk", ".eeg"):
        (tmp_path / f"a{suffix}").rename(tmp_path / f"b{suffix}")
    write_in(tmp_path / "a.vhdr", oddball_session(2))
    np.testing.assert_allclose(everything(read(tmp_path / "b.vhdr")), mine.data, atol=1e-3)


def set_fields(data):
    fields = {
        "nbchan": 2.0,
        "pnts": 512.0,
        "trials": 1.0,
        "srate": 128.0,
        "xmin": 0.0,
        "data": data,
    }
    return fields | {
        "chanlocs": np.rec.fromarrays([["Cz", "Pz"]], names=["labels"]),
        "event": np.empty(0),
    }


def test_a_renamed_fdt_is_found_and_checked(tmp_path):
    savemat(tmp_path / "b.set", {"EEG": set_fields("a.fdt")}, appendmat=False)
    np.zeros((512, 2), "<f4").tofile(tmp_path / "a.fdt")
    np.c_[SINE, SINE].astype("<f4").tofile(tmp_path / "b.fdt")
    np.testing.assert_allclose(everything(read(tmp_path / "b.set"))[1], SINE, atol=1e-5)
    np.zeros((500, 2), "<f4").tofile(tmp_path / "b.fdt")
    with pytest.raises(RecordingError, match=r"b\.fdt has 4,000 bytes"):
        read(tmp_path / "b.set")


def test_a_v7_3_set_file_opens(tmp_path):
    from eeglabio.raw import export_set

    session = oddball_session()
    annotations = [["rare", "standard"], np.array([3.0, 4.0]), np.zeros(2)]
    export_set(
        str(tmp_path / "a.set"),
        session.data * 1e-6,
        128,
        list(session.names),
        annotations=annotations,
        fmt="v7.3",
    )
    assert b"7.3" in (tmp_path / "a.set").read_bytes()[:20]
    run = read(tmp_path / "a.set")
    np.testing.assert_allclose(everything(run), session.data, atol=1e-3)
    assert [(e.onset_s, *e.labels) for e in run.events] == [(3, "rare"), (4, "standard")]


def test_a_bipolar_montage_is_refused(tmp_path):
    signals = [
        edfio.EdfSignal(SINE, 128, label=name, physical_dimension="uV")
        for name in ("Fz-Cz", "Cz-Pz")
    ]
    with pytest.raises(RecordingError, match="only bipolar"):
        tables_of([read(write_edf(tmp_path / "a.edf", signals, STARTED))])


@pytest.mark.parametrize(
    "content",
    [
        b"onset\tvalue\n1.5\t2\n",
        b"\xef\xbb\xbfOnset\tValue \r\n1.5\t2.0\r\n\r\n",
        "onset\tvalue\n1,5\t2\n".encode("utf-16"),
        b"Events\n\nonset;value\n1,5;2\nn/a;1\n",
    ],
)
def test_events_files_read_as_people_save_them(tmp_path, content):
    (tmp_path / "sub-1_events.tsv").write_bytes(content)
    (event,) = read(sine_edf(tmp_path / "sub-1_task-x_eeg.edf")).events
    assert (event.onset_s, event.labels) == (1.5, {"2"})


@given(
    st.lists(
        st.tuples(
            st.integers(0, 1535),
            st.binary(min_size=1, max_size=4) | st.sampled_from([b"0   ", b"-1", b"9e9", b"nan"]),
        ),
        min_size=1,
        max_size=6,
    )
)
@pytest.mark.slow
def test_a_damaged_edf_header_gives_a_result_or_a_clear_error(tmp_path, damage):
    session = oddball_session(n=12)
    notes = [edfio.EdfAnnotation(onset_s, None, name) for onset_s, name in session.events]
    path = write_edf(tmp_path / "a.edf", edf_signals(session), STARTED, notes)
    content = bytearray(path.read_bytes())
    for place, junk in damage:
        content[place : place + len(junk)] = junk
    path.write_bytes(content)
    with contextlib.suppress(RecordingError):
        assert len(tables_of([read(path)])["epochs"]) == 12
