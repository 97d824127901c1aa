"""Tables that say what was recorded and what was done to it."""

from warehouse.schema import older, shared
from warehouse.schema.declare import (
    FEATURE,
    Column,
    Table,
    count,
    flag,
    instant,
    number,
    series,
    text,
)

_IS_SUBSET = flag("is_subset", "True for a further bin, whose trials also count in a condition.")

RECORDINGS = Table(
    "recordings",
    "One row per recording: its latest good version, or its failure if it has none.",
    (),
    (
        text("task", "The BIDS task; the paradigm's name for a file that has none."),
        text("status", "ok, skipped (too few trials, or a duplicate) or failed."),
        text("reason", "Why the recording was skipped or failed."),
        instant("recorded_at", "Start of the recording; NULL if its date or zone is unknown."),
        Column("recorded_local", "timestamp", "Wall-clock start, where the zone is unknown."),
        number("last_run_lag_s", "Time from the start to the start of the last run or block."),
        instant("ingested_at", "When this version was committed."),
        count("version", "Version of the recording, from 1."),
        text("fingerprint", "SHA-256 of the inputs, the settings and the algorithm version."),
        text("settings_id", "Hash of the resolved paradigm; equal ids mean equal analyses."),
        count("algorithm_version", "Version of the algorithms that made the values."),
        text("software", "Versions of evokedb and its numerical libraries."),
        Column("source_files", "varchar[]", "Names of the input files."),
        text("paradigm_json", "The resolved paradigm, with every default filled in."),
        flag("is_simulated", "Whether the source declares itself simulated."),
        count("n_runs", "Files pooled."),
        count("n_scalp_channels", "Scalp channels analysed."),
        number("duration_s", "Length of the signal that was processed."),
        number("recorded_rate_hz", "Lowest sampling rate among the runs."),
        shared.RATE_HZ,
        text("reference", "The reference that was applied; recorded means none. See the next two."),
        text("recorded_reference", "That of the files: sites, average, none, mixed or unknown."),
        text("actual_reference", "That of the numbers: the same, or bipolar at rest."),
        text("event_source", "Where the trials' events came from."),
        flag("is_epoched", "Whether the files were already cut into epochs."),
        number("mains_hz", "Frequency of the mains hum; NULL if none stands out."),
        number("mains_uv", "Its amplitude, as recorded: the median over scalp channels."),
        number("elapsed_s", "Time from the start to the end of the signal, with any gaps."),
        text(
            "kind",
            "The paradigm's kind: erp, background, command or tracking.",
            in_older_files=older.kind,
        ),
        number("since_injury_s", "Start after the injury, where the files give that and no date."),
        count("n_earlier_states", "Long pauses between runs, before which it was also measured."),
    ),
)

COMPONENTS = Table(
    "components",
    "One row per recording and component: how it was defined.",
    ("component",),
    (
        shared.COMPONENT,
        count("position", "Order in the paradigm, from 1."),
        shared.EPOCH_SET,
        text("locked_to", "stimulus or response."),
        shared.SITE,
        number("window_start_ms", "Start of the measurement window."),
        number("window_end_ms", "End of the measurement window."),
        text("polarity", "positive or negative."),
        flag("is_lateralized", "Whether the difference is contralateral minus ipsilateral."),
        text("scored_condition", "The wave that verdicts, norms and features refer to."),
        text("first_condition", "The condition that the difference adds; left if lateralized."),
        text("second_condition", "The condition that it subtracts; right if lateralized."),
        Column("erp_core_differences", "varchar[]", "How the method departs from ERP CORE's."),
        number("max_rejected_share", "Excluded above this share of rejected trials."),
        number("min_accuracy_pct", "Excluded below this accuracy."),
        number("min_kept_share", "Excluded below this share of a condition's stimuli."),
        count(
            "min_tested_trials", "With fewer accepted trials in a condition, it has no features."
        ),
        number("epoch_start_ms", "Start of the epoch."),
        number("epoch_end_ms", "End of the epoch."),
        number("baseline_start_ms", "Start of the baseline."),
        number("baseline_end_ms", "End of the baseline."),
    ),
)

EPOCHS = Table(
    "epochs",
    "One row per recording and binned trial, accepted or not.",
    ("epoch_set", "trial"),
    (
        shared.EPOCH_SET,
        shared.TRIAL,
        count("run", "Position of the trial's run, from 1."),
        count("block", "Block of the stimulus log, from 1."),
        shared.CONDITION,
        number("onset_s", "Time of the event from the start of its run, after any shift."),
        flag("is_lead_in", "Whether it is one of the fixed standards that open a block."),
        flag("is_accepted", "Whether it entered the average."),
        text("reject_reason", "The first test that it failed; lead_in for such a standard."),
        number("rt_ms", "Time from the stimulus to the response."),
    ),
)

TRIAL_COUNTS = Table(
    "trial_counts",
    "One row per recording, component and condition.",
    ("component", "condition"),
    (
        shared.COMPONENT,
        shared.CONDITION,
        count("n_presented", "Stimuli with the condition's codes."),
        count("n_binned", "Trials that met the condition's rules, before any rejection."),
        count("n_accepted", "Trials in the average.", FEATURE, keywords="number count epochs"),
        count("n_required", "Excluded below this many accepted trials."),
        count("n_lead_in", "Binned trials that open a block. They are left out, not rejected."),
        _IS_SUBSET,
    ),
    shared.ERP_CORE,
)

REJECTIONS = Table(
    "rejections",
    "One row per recording, epoch set and artifact test: what it cost, and at which channel.",
    ("epoch_set", "test"),
    (
        shared.EPOCH_SET,
        text("test", "The test's name, as in reject_reason."),
        text("kind", "voltage, peak_to_peak, step, gradient or low_activity."),
        number("threshold_uv", "The threshold that was applied."),
        text("setting", "The key that changes it."),
        count("n_rejected", "Trials that failed this test and none before it."),
        text("channel", "The scalp channel that failed in most of them."),
        count("n_over", "Rejected trials in which that channel failed."),
        count("n_alone", "Those in which no other channel did."),
    ),
)

BEHAVIOR = Table(
    "behavior",
    "One row per recording and condition: responses to its stimuli, before artifact rejection.",
    ("epoch_set", "condition"),
    (
        shared.EPOCH_SET,
        shared.CONDITION,
        count("n_presented", "Stimuli with the condition's codes."),
        count("n_responses", "Stimuli with a response within the limits."),
        count("n_correct", "Correct responses, or correct withholdings."),
        count("n_errors", "Wrong responses; in a Go/NoGo task, misses or false alarms."),
        count("n_hits", "Responses to a stimulus that asks for one."),
        count("n_false_alarms", "Responses to a stimulus that asks for none."),
        number(
            "accuracy_pct",
            "Correct as a share of correct and errors.",
            FEATURE,
            keywords="errors performance",
        ),
        number(
            "mean_rt_ms",
            "Mean response time of the accepted trials.",
            FEATURE,
            keywords="reaction time speed",
        ),
        shared.NULL_REASON,
        series("all_rts_ms", "Every response time, before any limit or rejection.", 1),
        _IS_SUBSET,
    ),
    shared.ERP_CORE,
)

CHANNELS = Table(
    "channels",
    "One row per recording and recorded signal.",
    ("channel",),
    (
        text("channel", "Normalised name."),
        text("original_label", "The label in the file."),
        text("kind", "scalp, eog, ecg, emg, dc, trigger, bipolar or other."),
        text("recorded_reference", "The reference that the label names."),
        number("recorded_rate_hz", "Its own sampling rate."),
        flag("is_used", "Whether it is among the analysed scalp sites."),
        number("map_x", "Position on a scalp map: right is positive, the equator is 1."),
        number("map_y", "Position on a scalp map: the nose is positive."),
        number("mains_uv", "Amplitude of the mains hum, as recorded."),
        number("stands_in_mm", "If it was named after the nearest 10-20 site, how far that is."),
    ),
)

CLEANING_DECISIONS = Table(
    "cleaning_decisions",
    "One row per recording and choice made in cleaning.",
    ("step", "target"),
    (
        text("step", "channel, ica, iclabel, threshold or dropout."),
        text("target", "The channel, component or test."),
        text("action", "What was done."),
        text("reason", "Why."),
        number("value", "A threshold in µV, a component's % of variance, or seconds cut."),
        text(
            "basis",
            "The reason as a code: ocular, heart, muscle, doubtful, not_ocular or override for a "
            "component, and paradigm, automatic or override for a threshold.",
            in_older_files=older.basis,
        ),
        text("peak_channel", "Where a component is largest.", in_older_files=older.peak_channel),
        text(
            "iclabel_class",
            "ICLabel's likeliest class, if it was asked: brain, muscle, eye, heart, line_noise, "
            "channel_noise or other.",
        ),
        number("iclabel_probability", "The probability that it gives that class."),
    ),
)

DOUBTS = Table(
    "doubts",
    "One row per recording and thing that reading it dropped, assumed or left unused.",
    ("rule", "finding"),
    (
        text("rule", "Short name of the kind of doubt."),
        text("severity", "warn if it could change a number, and otherwise note."),
        text("finding", "What was found, in plain words."),
        text("about", "The channel, file or other part that it concerns, if it is one part."),
    ),
)

BLINK_WAVEFORMS = Table(
    "blink_waveforms",
    "One row per recording with ICA and blinks: the vertical eye channel around them.",
    (),
    (
        count("n_blinks", "Peaks above 50 µV and five robust SDs."),
        shared.START_MS,
        shared.RATE_HZ,
        series("before_uv", "The average blink before ocular correction."),
        series("after_uv", "The same stretches after it."),
    ),
)

ALIGNMENT_BLOCKS = Table(
    "alignment_blocks",
    "One row per recording and block of its stimulus log.",
    ("block",),
    (
        count("block", "Block of the stimulus log, from 1."),
        count("run", "Position of the file that holds it, from 1."),
        flag("is_aligned", "Whether its tones were placed."),
        text("method", "audio, audio_and_sync_pulse, audio_and_speech, or log_only (unverified)."),
        text("audio_channel", "The input on which the tones were heard."),
        flag("has_tone_times", "Whether the log times each tone, or only the block."),
        count("n_logged", "Tones in the log."),
        count("n_logged_rare", "Rare tones in the log."),
        count("n_matched", "Logged tones that were placed."),
        count("n_matched_rare", "Logged rare tones that were placed."),
        number("start_s", "Time of its first placed tone, from the start of the run."),
        number("offset_s", "Recording time minus log time."),
        number("drift_ppm", "Slope of the offset over the blocks."),
        number("clock_residual_ms", "Distance of the offset from the line through all blocks."),
        number("median_residual_ms", "Median distance of a tone from its expected time."),
        number("max_residual_ms", "Largest distance of a tone from its expected time."),
        shared.NULL_REASON,
    ),
)

ALIGNMENT_TRIALS = Table(
    "alignment_trials",
    "One row per recording and spoken trial of its stimulus log: a command, a voice or a stream.",
    ("trial",),
    (
        count("trial", "Position among the task's logged trials, from 1."),
        count("block", "The run of commands that it is part of, from 1."),
        count("run", "Position of the file that holds it, from 1."),
        text("label", "keep, stop, language, familiar or unfamiliar."),
        flag("is_aligned", "Whether it was placed."),
        text("method", "audio, or audio_and_sync_pulse."),
        text("audio_channel", "The input on which the speech was heard."),
        number("heard_s", "Where its sound starts, from the start of the run."),
        number("start_s", "Its event's onset. For a command, that of the silence which follows."),
        number("duration_s", "Length of that silence, or of a stream of words."),
        flag("is_length_heard", "Whether the rhythm of a stream's words gave its length."),
        number("error_ms", "Estimate of how far off the onset may be."),
        number("offset_s", "Recording time minus log time, by the day's clock."),
        number("drift_ppm", "Slope of the offset over the day."),
        shared.NULL_REASON,
    ),
)

PLUGIN_FEATURES = Table(
    "plugin_features",
    "One row per recording and number from a function given with --plugin.",
    ("name",),
    (
        text("name", "The function's name, after the key if it returns several numbers."),
        number("value", "What it returned."),
        text("meaning", "What its author says that it is."),
        text("plugin_id", "Hash of the text of its file."),
        shared.NULL_REASON,
    ),
)
