"""Each stretch of signal lies at its true time, across pauses, losses and changes of the clock."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import edfio
import numpy as np
import pytest

from features.errors import RecordingError
from features.signals import run_starts_s
from pipelines.discovery.bids import Index
from pipelines.discovery.scan import scan
from pipelines.paradigm_files import load_choices
from pipelines.reading.runs import read_run
from pipelines.reading.stamps import clock_of
from pipelines.reading.times import in_sequence
from pipelines.simulation.tasks import write_edf
from tests.helpers import STARTED
from tests.labs import RATE_HZ, analysed, lab
from tests.vendors import write_ant, write_nihon, write_persyst

# The recorder is paused after 30 of the 70 s.
CUT = 30 * RATE_HZ
PARIS = "Europe/Paris"


def read(path, timezone=None):
    return read_run(Index().run_files(path), timezone)


def codes(run):
    return {(each.code, each.severity) for each in run.findings}


def brainvision(own, folder, first, second):
    markers = [("Stimulus", f"S{c:3}", s) for c, s in zip(own.codes, own.samples, strict=True)]
    path = own.brainvision(folder / "a.vhdr", [("New Segment", "", 0), *markers])
    text = path.with_suffix(".vmrk").read_text()
    path.with_suffix(".vmrk").write_text(
        text.replace(",,1,1,0", f",,1,1,0,{first:%Y%m%d%H%M%S%f}")
        + f"Mk99=New Segment,,{CUT + 1},1,0,{second:%Y%m%d%H%M%S%f}\n"
    )
    return path


def persyst(own, folder, first, second):
    first_s, second_s = (3600 * t.hour + 60 * t.minute + t.second for t in (first, second))
    # The second entry marks no pause, and the third counts from its own midnight.
    times = f"[SampleTimes]\n0={first_s}\n{RATE_HZ}={first_s + 1.001}\n{CUT}={second_s}\n"
    path = write_persyst(own, folder / "a.lay", times)
    text = path.read_text().replace("2026.01.05", f"{first:%Y.%m.%d}")
    path.write_text(text.replace("09:00:00", f"{first:%H:%M:%S}"))
    return path


def nihon(own, folder, first, second):
    return write_nihon(own, folder / "a.EEG", [(0, first), (CUT, second)])


def xdf(own, folder, first, second):
    pause = round(((second - first).total_seconds() - 30) * RATE_HZ)
    samples, events = (n + pause * (n >= CUT) for n in (np.arange(own.data.shape[1]), own.samples))
    return replace(own, samples=events).xdf(folder / "a.xdf", 12.5, samples / RATE_HZ)


@pytest.mark.parametrize("write", [brainvision, persyst, nihon, xdf])
def test_signal_and_events_after_a_pause_lie_at_their_own_time(tmp_path, write):
    own = lab()
    run = read(write(own, tmp_path, STARTED, STARTED + timedelta(hours=20)))
    np.testing.assert_allclose(run.spans, [(0, 30), (72000, 72040)])
    np.testing.assert_allclose(run.read([2], 72001, 72002)[0], own.data[2, CUT:][128:256], atol=0.1)
    expected_s = own.onsets_s + 71970 * (own.samples >= CUT)
    np.testing.assert_allclose(sorted(each.onset_s for each in run.events), expected_s, atol=1e-4)


def test_a_paused_file_gives_the_planted_effect_and_ends_when_it_did(tmp_path):
    result = analysed(brainvision(lab(), tmp_path, STARTED, STARTED + timedelta(hours=6)))
    assert result.effect_uv == pytest.approx(9.75, abs=0.5)
    assert (result.recording["elapsed_s"], result.said("warn")) == (21640, "")


@pytest.mark.parametrize("write", [brainvision, persyst, nihon])
@pytest.mark.parametrize(
    ("first", "second", "first_utc", "apart_min"),
    [
        ("2025-03-30T01:50", "2025-03-30T03:10", "00:50", 20),
        ("2025-10-26T01:50", "2025-10-26T03:10", "23:50", 140),
        ("2025-10-26T02:50", "2025-10-26T02:10", "00:50", 20),
    ],
)
def test_a_pause_across_a_change_of_clocks_has_its_true_length(
    tmp_path, write, first, second, first_utc, apart_min
):
    run = read(write(lab(), tmp_path, *map(datetime.fromisoformat, (first, second))), PARIS)
    assert f"{run.started.astimezone(UTC):%H:%M}" == first_utc
    assert run.spans[1][0] == 60 * apart_min


def test_a_clock_that_goes_back_is_a_doubt(tmp_path):
    run = read(nihon(lab(), tmp_path, STARTED, STARTED - timedelta(minutes=40)))
    assert (run.spans, codes(run)) == ([(0, 30), (30, 70)], {("clock_went_back", "warn")})


def test_ants_triggers_and_segments_lie_at_their_own_time(tmp_path):
    path = write_ant(lab(), tmp_path / "a.cnt")
    # The library's writer leaves the first segment undated.
    lines = [f"46027.5 0.25 {20 * RATE_HZ}", f"46027.75 0.25 {10 * RATE_HZ}"]
    path.with_suffix(".SEG").write_text("\n".join(["NumberSegments=3", *lines]))
    path.with_suffix(".trg").write_text(f"{1 / RATE_HZ} 0\n10.0 0 1\n65.0 0 2\n")
    run = read(path)
    assert run.spans == [(0, 40), (40, 60), (21640, 21650)]
    assert [(each.onset_s, each.code) for each in run.events] == [(10, "1"), (21645, "2")]
    path.with_suffix(".SEG").write_text("\n".join(["NumberSegments=2", *lines]))
    with pytest.raises(RecordingError, match=r"a\.SEG does not list"):
        read(path)


@pytest.mark.parametrize("counts_pauses", [False, True])
def test_an_events_file_follows_the_signal_across_a_pause(tmp_path, counts_pauses):
    path = brainvision(lab(), tmp_path, STARTED, STARTED + timedelta(seconds=130))
    rows = f"10\t1280\t1\n{40 + 100 * counts_pauses}\t5120\t2\n"
    (tmp_path / "a_events.tsv").write_text(f"onset\tsample\tvalue\n{rows}")
    run = read(path)
    assert ([each.onset_s for each in run.events], codes(run)) == ([10, 140], set())


def edf(path, started, seconds=60):
    signal = edfio.EdfSignal(np.arange(seconds) % 7.0, 1, label="Cz", physical_dimension="uV")
    return write_edf(path, [signal], started, [])


@pytest.mark.parametrize(
    ("day", "clocks", "starts_h"),
    [
        ("2025-03-30", ["01:00", "03:00"], [0, 1]),
        ("2025-10-26", ["01:00", "03:00"], [0, 3]),
        ("2025-10-26", ["01:00", "02:00", "02:00", "03:00"], [0, 1, 2, 3]),
    ],
)
def test_split_files_are_placed_by_instants(tmp_path, day, clocks, starts_h):
    starts = [datetime.fromisoformat(f"{day}T{clock}") for clock in clocks]
    paths = [edf(tmp_path / f"{n}.edf", started, 3600) for n, started in enumerate(starts)]
    runs = in_sequence([read(path, PARIS) for path in paths])
    assert run_starts_s(runs) == [3600 * hours for hours in starts_h]
    assert not any(run.findings for run in runs)


@pytest.mark.parametrize("clock", ["2025-10-26T02:30", "2025-03-30T02:30"])
def test_a_start_with_two_readings_takes_the_later_and_says_so(tmp_path, clock):
    run = read(edf(tmp_path / "a.edf", datetime.fromisoformat(clock)), PARIS)
    assert (f"{run.started.astimezone(UTC):%H:%M}", codes(run)) == (
        "01:30",
        {("repeated_hour", "note")},
    )


@pytest.mark.parametrize(
    ("start", "is_dated", "finding"),
    [
        ("1969-12-31T19:00", False, ("time", "note")),
        ("1980-01-06T00:03", False, ("time", "note")),
        ("2001-01-01T08:12", False, ("time", "note")),
        ("2000-01-03T08:12", True, ("placeholder_date", "warn")),
        ("2015-01-01T00:00", True, ("placeholder_date", "warn")),
        ("2011-11-11T11:11", True, ("placeholder_date", "warn")),
        ("2099-12-31T10:00", True, ("placeholder_date", "warn")),
        ("2015-01-01T08:12", True, ("placeholder_date", "note")),
    ],
)
def test_a_placeholder_date_is_unknown_or_doubted(tmp_path, start, is_dated, finding):
    started = datetime.fromisoformat(start)
    run = read(brainvision(lab(), tmp_path, started, started))
    assert (run.started is not None, codes(run)) == (is_dated, {finding})


def test_monitoring_through_new_years_midnight_is_not_doubted(tmp_path):
    starts = [datetime(2024, 12, 31, 23, 59), datetime(2025, 1, 1)]
    runs = in_sequence([read(edf(tmp_path / f"{n}.edf", t)) for n, t in enumerate(starts)])
    assert [run.findings for run in runs] == [(), ()]


@pytest.mark.parametrize("marker_hz", [0, 1])
def test_lost_packets_move_no_marker(tmp_path, marker_hz):
    own, kept = lab(), np.r_[0:200, 251:300, 301 : 70 * RATE_HZ]
    path = replace(own, data=own.data[:, kept]).xdf(
        tmp_path / "a.xdf", 3, kept / RATE_HZ, marker_hz
    )
    run = read(path)
    assert (len(run.spans), codes(run)) == (2, {("lost_samples", "note")})
    for event, sample in zip(run.events, own.samples, strict=True):
        held = run.read([2], event.onset_s, event.onset_s + 1 / RATE_HZ)
        assert held.item() == pytest.approx(own.data[2, sample], abs=1e-4)


@pytest.mark.parametrize("true_hz", [250, 249.5, 251])
@pytest.mark.parametrize("lost", [0, 50])
def test_late_stamps_are_no_loss_and_hide_none(true_hz, lost):
    samples = np.arange(75_000)
    true_s = (samples + lost * (samples >= 30_000)) / true_hz
    # Packets of 12 samples come late, and for 2 s none comes at all.
    stamps_s = true_s + np.random.default_rng(0).exponential(0.008, 6250).repeat(12)
    stamps_s[50_000:50_500] = stamps_s[50_500]
    clock = clock_of(stamps_s, 250)
    assert clock.jumps.tolist() == [30_000] * bool(lost)
    assert np.abs(clock.times_s - true_s).max() < 0.01
    assert clock.stray_s < 0.01


def test_stamps_that_wander_are_a_doubt(tmp_path):
    stamps_s = np.arange(70 * RATE_HZ) / RATE_HZ
    run = read(lab().xdf(tmp_path / "a.xdf", 0, stamps_s + 0.05 * np.sin(stamps_s / 8)))
    assert ("unsteady_clock", "warn") in codes(run)


@pytest.mark.parametrize(
    ("onset", "sample", "severity"),
    [
        (lambda t: round(t, 3), lambda n: n + 1, None),
        (lambda t: t, lambda n: "n/a", None),
        (round, lambda n: n, "warn"),
        (lambda t: round(t, 1), lambda n: n, "warn"),
        (lambda t: t, lambda n: n + 100, "warn"),
        (lambda t: t, lambda n: n // 2, "warn"),
        (lambda t: t, lambda n: n * 4, "note"),
    ],
)
def test_onset_and_sample_are_checked_against_each_other(tmp_path, onset, sample, severity):
    own = lab()
    rows = "".join(f"{onset(n / RATE_HZ)}\t{sample(n)}\t1\n" for n in own.samples.tolist())
    (tmp_path / "a_events.tsv").write_text(f"onset\tsample\tvalue\n{rows}")
    run = read(own.edf(tmp_path / "a.edf"))
    np.testing.assert_allclose([each.onset_s for each in run.events], own.onsets_s, atol=1e-3)
    assert codes(run) == ({("onset_and_sample", severity)} if severity else set())


@pytest.mark.parametrize("count", [b"0       ", b"-1      "])
def test_a_file_that_is_only_a_header_is_left_out_with_a_note(tmp_path, count):
    content = edf(tmp_path / "part0.edf", STARTED).read_bytes()
    (tmp_path / "part1.edf").write_bytes(
        content[:236] + count + content[244 : int(content[184:192])]
    )
    found = scan([tmp_path], load_choices(["rest"], subject="p1"))
    (source,) = found.sources
    assert ([run.path.name for run in source.runs], codes(source)) == (
        ["part0.edf"],
        {("empty_runs", "note")},
    )
    alone = scan([tmp_path / "part1.edf"], load_choices(["rest"]))
    assert (alone.sources, [each.code for each in alone.troubles]) == ([], ["empty_file"])
