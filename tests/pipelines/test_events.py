"""An event has a type and a code, from one known source."""

from dataclasses import replace

import mne
import mne_bids
import numpy as np
import pytest

import evokedb
from pipelines.reading import contents, events_file
from tests.labs import analysed, eeglab, lab

MASTOIDS = 'cleaning.reference = ["M1", "M2"]\n'


def with_table(folder, header, rows, name="a"):
    lines = ["\t".join(map(str, cells)) for cells in (header, *rows)]
    (folder / f"{name}_events.tsv").write_text("\n".join(lines))
    return lab().edf(folder / f"{name}.edf", markers=[])


def trials():
    return list(zip(lab().onsets_s, lab().codes, strict=True))


def test_a_response_with_a_stimuluss_number_is_no_stimulus(tmp_path):
    own = lab()
    markers = [
        ("Stimulus", code, sample) for code, sample in zip(own.codes, own.samples, strict=True)
    ]
    markers += [("Response", 2, sample + 64) for sample in own.samples[own.codes == 2]]
    result = analysed(own.brainvision(tmp_path / "a.vhdr", markers))
    assert result.is_right()
    assert result.tables["behavior"]["mean_rt_ms"].to_list() == [500, None]


def test_a_row_typed_response_is_no_stimulus_but_keeps_a_number_of_its_own(tmp_path):
    rows = [(t, code, "stimulus") for t, code in trials()]
    rows += [(t + 0.5, 2 if code == 2 else 201, "response") for t, code in trials()]
    path = with_table(tmp_path, ("onset", "value", "trial_type"), rows)
    result = analysed(path, 'responses = {correct = [201], error = ["R 2"], press = []}')
    assert result.is_right()
    assert result.tables["behavior"]["accuracy_pct"].to_list() == [0, 100]


def test_mne_bids_running_numbers_are_not_taken_for_codes(tmp_path):
    own = lab()
    raw = own.raw()
    raw.annotations.append(own.onsets_s[:20] + 0.9, 0, "10")
    raw = mne.io.read_raw(own.save(tmp_path / "a.edf", raw), verbose="error")
    bids = mne_bids.BIDSPath("1", task="x", root=tmp_path / "bids")
    result = analysed(mne_bids.write_raw_bids(raw, bids, verbose="error").fpath)
    assert result.is_right()
    assert result.recording["event_source"] == "events.tsv, column trial_type"
    assert "unused events: 10 (20)" in result.said("note")


def test_two_columns_that_both_fit_and_disagree_are_a_warning(tmp_path):
    rows = [(t, code, 1 + (t > 30)) for t, code in trials()]
    path = with_table(tmp_path, ("onset", "value", "trial_type"), rows)
    assert "both fit the conditions" in analysed(path).said("warn")
    assert analysed(path, 'events.column = "value"').is_right()


def test_a_paradigm_can_name_the_column(tmp_path):
    path = with_table(tmp_path, ("onset", "Stim Code"), trials())
    with pytest.raises(evokedb.Error, match=r"onset, Stim Code.*events\.column"):
        analysed(path)
    assert analysed(path, 'events.column = "stim code"').is_right()


@pytest.mark.parametrize("rate_hz", [128, 256, 2048])
def test_a_pulse_that_settles_is_one_event_at_any_rate(tmp_path, rate_hz):
    own = lab(rate_hz=rate_hz)
    line = own.trigger(np.where(own.codes == 2, 3, 1), width=rate_hz // 16)
    line[own.samples], line[own.samples + rate_hz // 16] = 1, 1
    line[own.samples[own.codes == 1] + rate_hz // 16] = 0
    path = own.save(tmp_path / "a_raw.fif", own.raw(False, STI101=("stim", line)))
    assert analysed(path, "conditions = {rare = [3], standard = [1]}").is_right()


def test_a_held_key_is_named_and_a_mask_mends_it(tmp_path):
    own = lab()
    status = own.trigger()
    for sample in own.samples[::2]:
        status[sample - 20 : sample + 20] |= 256
    path = own.biosemi(tmp_path / "a.bdf", status)
    assert "257 (" in analysed(path, MASTOIDS).said("warn")
    assert analysed(path, MASTOIDS + "events.mask = 0xFF").is_right()


def test_one_source_gives_each_code_and_a_paradigm_can_name_it(tmp_path):
    own = lab()
    late = np.roll(own.trigger(), 40) * (np.arange(own.data.shape[1]) < 4000)
    raw = own.raw(False, TRIG1=("stim", late), Port=("misc", own.trigger()))
    raw.set_annotations(own.raw().annotations)
    path = own.save(tmp_path / "a_raw.fif", raw)
    result = analysed(path)
    assert (result.n_trials, result.recording["event_source"]) == ((12, 36), "annotations")
    assert "in trigger channel TRIG1 (1, 2) were left out" in result.said("warn")
    assert analysed(path, 'events.channel = "port"').is_right()
    with pytest.raises(evokedb.Error, match="has no events there"):
        analysed(path, 'events.channel = "DIN"')


@pytest.mark.parametrize("kind", ["STIM", "MISC"])
def test_an_eeglab_trigger_channel_gives_its_events(tmp_path, kind):
    own = lab()
    path = eeglab(tmp_path / "a.set", own, {"TRIG": (kind, own.trigger())}, events=[])
    assert analysed(path).is_right()


def test_frequent_unused_events_that_resemble_a_conditions_are_named(tmp_path):
    own = lab()
    texts = np.where(own.codes == 1, "standard", "oddball_with_response")
    texts[np.flatnonzero(own.codes == 2)[:6]] = "oddball"
    markers = [*zip(own.onsets_s, [0] * 48, texts, strict=True), (1, 0, "Jane is an oddball")]
    result = analysed(own.edf(tmp_path / "a.edf", markers), "# the built-in conditions")
    assert "oddball_with_response (6 events)" in result.said("warn")
    assert "Jane" not in result.said("warn") + result.said("note")


def test_repeated_rows_rows_without_an_onset_and_copied_runs_are_counted(tmp_path):
    rows = [*trials(), *trials()[:3], ("n/a", 9), ("", 9)]
    for run in (1, 2):
        (tmp_path / f"sub-1_task-x_run-{run}_events.tsv").write_text(
            "onset\tvalue\n" + "\n".join(f"{t}\t{code}" for t, code in rows)
        )
        lab().edf(tmp_path / f"sub-1_task-x_run-{run}_eeg.edf", markers=[])
    result = analysed(tmp_path)
    assert result.is_right()
    for words in (
        "3 repeated events",
        "2 rows of events.tsv have no onset",
        "1 of 2 runs is a copy",
    ):
        assert words in result.said("note")


def test_a_trial_without_an_onset_is_a_warning(tmp_path):
    rows = "".join(f"{t}\t{code}\n" for t, code in [*trials(), ("n/a", 2)])
    (tmp_path / "sub-1_task-x_events.tsv").write_text(f"onset\tvalue\n{rows}")
    result = analysed(lab().edf(tmp_path / "sub-1_task-x_eeg.edf", markers=[]))
    assert "1 row of events.tsv has no onset" in result.said("warn")


def test_a_quotation_mark_swallows_no_row(tmp_path):
    notes = ['"so', "", 'then" he', '"a"', ""] * 10
    rows = [(*trial, note) for trial, note in zip(trials(), notes, strict=False)]
    assert analysed(with_table(tmp_path, ("onset", "value", "word"), rows)).is_right()


@pytest.mark.parametrize("in_table", [False, True])
@pytest.mark.parametrize("text", ["BAD", "bad blink", "BADblink", "bad-blink", "Comment/BAD_x"])
def test_every_spelling_marks_a_bad_span(tmp_path, text, in_table):
    rows = [*((t, 0, code) for t, code in trials()), (lab().onsets_s[3] - 0.3, 0.4, text)]
    if in_table:
        path = with_table(tmp_path, ("onset", "duration", "value"), rows)
    else:
        path = lab().edf(tmp_path / "a.edf", rows)
    assert analysed(path).tables["epochs"].filter(reject_reason="marked_bad")[
        "trial"
    ].to_list() == [4]


def test_a_condition_may_be_called_bad_and_a_marker_may_name_its_channel(tmp_path):
    markers = [(t, 0, "bad_news" if code == 2 else "1@@Pz") for t, code in trials()]
    path = lab().edf(tmp_path / "a.edf", markers)
    assert analysed(path, 'conditions = {rare = ["bad news"], standard = [1]}').is_right()


def test_too_many_events_are_refused_before_they_are_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(events_file, "read_sheet", None)
    path = with_table(tmp_path, ("onset", "value"), [(1, 1)] * (contents.MAX_EVENTS + 200))
    with pytest.raises(evokedb.Error, match=r"a_events\.tsv has over 200,000 events"):
        analysed(path)
    path = lab().brainvision(
        tmp_path / "b.vhdr", [("Stimulus", 1, 1)] * (contents.MAX_EVENTS + 200)
    )
    monkeypatch.setattr(mne.io, "read_raw_brainvision", None)
    with pytest.raises(evokedb.Error, match=r"b\.vmrk has over 200,000 events"):
        analysed(path)


@pytest.mark.parametrize("entity", ["acq", "recording"])
def test_two_files_of_the_same_trials_are_never_pooled(tmp_path, entity):
    own = lab()
    own.edf(tmp_path / f"sub-1_task-x_{entity}-a_eeg.edf")
    replace(own, data=2 * own.data).edf(tmp_path / f"sub-1_task-x_{entity}-b_eeg.edf")
    result = analysed(tmp_path)
    assert result.n_trials == (12, 36)
    assert f"{entity}-b_eeg.edf may hold the same trials" in result.said("warn")
