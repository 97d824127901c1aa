"""What monitoring keeps of each file, so that it can grow when the file is gone."""

from warehouse.schema import shared
from warehouse.schema.declare import Column, Table, count, flag, number, text

_FILE_ID = text("file_id", "Hash of the file's bytes, its sidecars and the settings.")


def _sums(name: str, meaning: str) -> Column:
    return Column(name, "float[]", meaning)


MONITORING_FILES = Table(
    "monitoring_files",
    "One row per recording of the kind `background` and file that it has been given.",
    ("file_id",),
    (
        _FILE_ID,
        text("file", "The file's name."),
        count("run", "Its position in time, from 1; NULL if it is not used."),
        number("start_s", "Its start, from the start of the recording."),
        number("end_s", "Its end, from the start of the recording."),
        text("null_reason", "Why it is not used."),
        flag("has_warning", "Whether reading it gave a finding that warns."),
        Column("plugin_names", "varchar[]", "The plugin features that were computed on it."),
        Column("plugin_values", "double[]", "Their values, in the same order."),
        text("signal_id", "Hash of its signal alone."),
        text("details_json", "For evokedb itself: its clock, channels, findings and settings."),
    ),
)

BACKGROUND_SUMS = Table(
    "background_sums",
    "One row per recording of the kind `background` and excerpt of up to five minutes: the sums "
    "that every background measure is pooled from. They are for evokedb itself.",
    ("window_number", "start_s", "file_id"),
    (
        _FILE_ID,
        number("start_s", "Start of the excerpt, from the start of its file."),
        number("end_s", "Its end."),
        number("due_s", "When it would have ended, had the signal gone on."),
        count("window_number", "The window of background_trends that it counts in."),
        text("montage", "The montage of its file."),
        _sums("has_pair", "For each of the 18 pairs, 1 if the file gives it."),
        _sums("is_listed_bad", "For each pair, 1 if it is marked as bad."),
        number("low_hz", "The lowest frequency that was recorded."),
        number("high_hz", "The highest frequency that was recorded."),
        shared.NULL_REASON,
        number("recorded_s", "Seconds that were examined."),
        number("usable_s", "Those with 12 or more clean pairs."),
        _sums("sums", "Continuity, amplitude ratio, amplitude, entropy and wSMI, times `weights`."),
        _sums("weights", "The seconds behind each of those."),
        _sums("sides", "The left and then the right hemisphere's spectra, added up."),
        _sums("pair_s", "Each pair's usable seconds."),
        _sums("continuous_s", "Those that are not suppressed."),
        _sums("fault_s", "Seconds lost, by fault and then by pair."),
        _sums("density", "The spectra of all pairs' segments, added up."),
        _sums("pair_powers", "Band powers, added up over segments, by pair and then by band."),
        _sums("n_segments", "Each pair's number of segments."),
        number("paged_s", "Seconds in the pages of 10 s that were read for patterns."),
        _sums(
            "pattern_s",
            "Those with discharges, rhythmic delta, blinks, the heart's artifact, a possible "
            "heart and a possible machine.",
        ),
        _sums("score_sums", "The patterns' mean scores, times `score_weights`."),
        _sums("score_weights", "The seconds behind each of those."),
        _sums("rate_s", "Seconds of discharges and then of delta, in steps of 0.05 Hz from 0."),
        _sums("side_s", "Seconds of each of the two that are generalised, left and right."),
        _sums("class_s", "Seconds in each class: the head's, the left side's and the right's."),
    ),
)
