"""Samples of the signal, which the pages show as evidence."""

from warehouse.schema import shared
from warehouse.schema.declare import Column, Table, count, flag, number, series, text

_CHANNELS = Column("channels", "varchar[]", "The channels that the map's values belong to.")
_BINS = (number("start_s", "Start of the first bin."), number("step_s", "Length of each bin."))

EXCERPTS = Table(
    "excerpts",
    "One row per recording, excerpt and channel: a few seconds of EEG, coarsely rounded.",
    ("excerpt", "channel"),
    (
        text(
            "excerpt",
            "typical, worst_kept, `rejected: ` and a reason, or middle at rest; or a pattern of "
            "the background: periodic_discharges or rhythmic_delta.",
        ),
        text("channel", "A channel, or a bipolar pair at rest. Of a dense cap, only some."),
        count("position", "Its place from the top, from 1."),
        text("epoch_set", "The set of epochs that the trial is of: the one that lost most."),
        shared.TRIAL,
        count("run", "Position of the run, from 1."),
        number("onset_s", "Time of the trial's event, from the start of its run."),
        shared.START_MS,
        shared.RATE_HZ,
        series("before_uv", "As recorded, less its median.", 1),
        series(
            "after_uv", "As cleaned, less its median; NULL for a channel that is not analysed.", 1
        ),
        number("score", "How clear a pattern's example is. Its row ECG is scaled, and not in µV."),
    ),
)

FAULT_MAPS = Table(
    "fault_maps",
    "One row per recording and channel: when it failed, with runs end to end.",
    ("channel",),
    (
        text("channel", "A channel or pair; or, in brackets, a cause that has no scalp channel."),
        flag("is_bad", "Whether it is a bad channel throughout."),
        *_BINS,
        series(
            "share", "Share of each bin's trials, or at rest its seconds, in which it failed.", 2
        ),
    ),
)

TRIAL_IMAGES = Table(
    "trial_images",
    "One row per recording and accepted trial, at the site of its epochs' first component.",
    ("component", "condition", "position"),
    (
        shared.COMPONENT,
        shared.CONDITION,
        count("position", "Order in time, from 1."),
        count("n_trials", "Neighbours averaged, where a condition has over 100 trials."),
        shared.START_MS,
        shared.RATE_HZ,
        series("amplitude_uv", "The trial; contra minus ipsi for a lateralized component.", 0),
    ),
)

ICA_COMPONENTS = Table(
    "ica_components",
    "One row per recording and independent component. cleaning_decisions gives its fate.",
    ("ica_component",),
    (
        count("ica_component", "Its number, as an override names it."),
        _CHANNELS,
        series("map_uv", "Its SD at each channel, signed so that the largest is positive.", 2),
        series("density_db", "Its mean spectrum at 1, 2, 3 Hz and so on, in dB of 1 µV²/Hz.", 1),
    ),
)

EYE_WAVEFORMS = Table(
    "eye_waveforms",
    "One row per recording, eye channel and condition: its average over the accepted trials.",
    ("channel", "condition"),
    (
        text("channel", "VEOG or HEOG; or, against the reference, below the eye or above the eye."),
        shared.CONDITION,
        flag("is_stand_in", "Whether frontal sites stand in for eye electrodes."),
        shared.START_MS,
        shared.RATE_HZ,
        series("before_uv", "Before ocular correction.", 2),
        series("after_uv", "After it.", 2),
    ),
)

AODEMR_MAPS = Table(
    "aodemr_maps",
    "One row per recording, condition and stage: the average at each site.",
    ("condition", "stage"),
    (
        shared.CONDITION,
        shared.STAGE,
        _CHANNELS,
        series("mean_amplitude_uv", "Mean over the stage, by channel."),
    ),
)

AUDIO_EXCERPTS = Table(
    "audio_excerpts",
    "One row per recording and block or spoken trial, for the six worst: the audio around it.",
    ("block",),
    (
        count("block", "Block of the stimulus log, or trial of alignment_trials, from 1."),
        *_BINS,
        series(
            "loudness", "Largest departure from the standing level in each bin, from 0 to 1.", 2
        ),
        series("unheard_s", "When each logged tone that was not placed was due.", 2),
    ),
)
