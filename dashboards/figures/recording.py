"""A recording's page: its verdicts, and the evidence for them."""

from dashboards import look
from dashboards.charts import heat, scalp, summaries, traces
from dashboards.figures.kinds import (
    NO_AVERAGE,
    NO_BACKGROUND,
    NO_CONTRAST,
    NO_DYNAMICS,
    Figure,
    Listing,
    Tabs,
)

RECORDING: Tabs = {
    "": (
        Listing(
            "discrimination_table",
            "Did this brain tell the conditions apart?",
            "One test over all sites and latencies, which weighs noisy trials instead of losing "
            "them. Not detected is no evidence of a poor outcome: compare the smallest detectable "
            "response with the one that you would expect.",
            NO_CONTRAST,
            since=2,
        ),
        Listing(
            "verdict_table",
            "Named components",
            "Is each one there, at its own site and in its own window? This narrower test misses "
            "more.",
            "Nothing was tested.",
        ),
    ),
    "Response": (
        Figure(
            "discrimination_map",
            "Where and when the conditions differ",
            "The difference with the background cancelled. It is shrunk: read its pattern, not "
            "size.",
            "No difference was detected, so there is none to place.",
            heat.all_sites,
            since=2,
        ),
        Figure(
            "trial_scores",
            "Single trials",
            "Each trial is scored by all the others. The less the rows overlap, the higher the "
            "AUC.",
            "No contrast was tested.",
            summaries.trial_scores,
            since=2,
        ),
        Figure(
            "waveforms",
            "Waveforms",
            "Low-passed averages ± SEM across trials. The measurement window is shaded.",
            NO_AVERAGE,
            traces.waves,
        ),
        Figure(
            "verdicts",
            "Effects",
            "The window mean of each component's scored wave.",
            "No component could be tested.",
            summaries.verdicts,
        ),
        Figure(
            "normative_position",
            "Normative position",
            "Lines span the z that this recording's own error allows. The band is ± 2 SD.",
            "No norm is comparable: ERP CORE's need its site and window, and local ones 3 "
            "controls.",
            summaries.normative_position,
            needs_trials=False,
        ),
        Figure(
            "bins",
            "Further bins",
            "Averages of subsets of the trials, without a low-pass.",
            "The paradigm has no further bins.",
            traces.waves,
            since=2,
        ),
    ),
    "Background": (
        Listing(
            "background_table",
            "Background",
            "The ongoing EEG in the bipolar montage. The class is an estimate, not a clinical "
            "reading.",
            "It was not measured.",
            needs_trials=False,
            since=2,
        ),
        Figure(
            "spectrogram",
            "Spectrogram",
            "The mean spectrum of the bipolar pairs in each five minutes, on one scale for "
            "everyone.",
            NO_BACKGROUND,
            heat.spectrogram,
            needs_trials=False,
            since=2,
        ),
        Figure(
            "trends",
            "Background trends",
            "One level for each five minutes. There is none where too little signal was usable.",
            NO_BACKGROUND,
            heat.trend,
            size="trio",
            needs_trials=False,
            since=2,
        ),
        Figure(
            "background_maps",
            "Background power by site",
            "Each bipolar pair, at its middle, against the median of all. The nose is up.",
            NO_BACKGROUND,
            scalp.scalp_map,
            size="map",
            needs_trials=False,
            since=2,
        ),
    ),
    "Signal": (
        Figure(
            "fault_map",
            "What was bad, and when",
            "The share of trials in which each channel failed a test; at rest, the share of "
            "seconds.",
            "No trial or second was tested.",
            heat.fault_map,
            size="full",
            needs_trials=False,
            since=2,
        ),
        Figure(
            "excerpts",
            "The EEG itself",
            "Negative is up, the epoch is shaded, and bad channels are red. Each side has its own "
            "reference. Swings are cut off at four traces' distance.",
            "There is no signal to show.",
            traces.eeg,
            size="pair",
            needs_trials=False,
            since=2,
        ),
    ),
    "Trials": (
        Listing(
            "trial_table",
            "Trials and responses",
            "What became of each condition. Accuracy is counted before artifact rejection. Where "
            "a condition is a kind of response, its stimuli, errors and accuracy are those of all "
            "trials that could have led to it.",
            "There are no trials.",
        ),
        Figure(
            "trial_image",
            "Single trials at the primary site",
            "One row is one accepted trial, or a few neighbours where there are many.",
            NO_AVERAGE,
            heat.trial_image,
            since=2,
        ),
        Figure(
            "timeline",
            "Trials over time",
            "Each tick is a trial, in the row of its fate.",
            "There are no trials.",
            summaries.timeline,
        ),
    ),
    "Cleaning": (
        Figure(
            "ica",
            "Independent components",
            "Map, spectrum and share of variance. Tick one to remove it.",
            "No ICA was run. The table of what cleaning did says why.",
            scalp.component,
            size="tiny",
            since=2,
        ),
        Listing(
            "override",
            "Override the cleaning",
            "Tick the bad channels. Save the text as this file, in a new folder if need be, and "
            "ingest again: the page writes nothing.",
            "The recording was not cleaned.",
        ),
        Figure(
            "eyes",
            "Eye channels on the event",
            "Averages of the accepted trials, before and after ocular correction.",
            "There is no eye or frontal channel.",
            traces.before_and_after(look.TIME),
            since=2,
        ),
        Figure(
            "blinks",
            "The average blink",
            "The vertical eye channel, or frontal sites, before and after ocular correction.",
            "No ocular correction was run, or no blinks were found.",
            traces.before_and_after("Time from the blink (ms)"),
        ),
        Listing(
            "cleaning",
            "What cleaning did",
            "Components that look nothing like eyes are not listed.",
            "The recording was not cleaned.",
        ),
    ),
    "Scalp": (
        Figure(
            "scalp_maps",
            "Scalp maps",
            "Mean amplitude in each component's window. Dots are electrodes. The nose is up. "
            "Contra minus ipsi is drawn on both sides.",
            "There is no average at sites with known positions.",
            scalp.scalp_map,
            size="map",
        ),
        Figure(
            "site_waves",
            "Averages at all sites",
            "From the front of the head to the back, on one scale. Positive is up.",
            "There is no average.",
            traces.site_grid,
            size="full",
        ),
        Figure(
            "all_sites",
            "All sites",
            "The first component's scored wave, from the front of the head to the back.",
            "There is no average.",
            heat.all_sites,
        ),
    ),
    "Dynamics": (
        Figure(
            "field_power",
            "Global field power and AODEMR stages",
            "Noise alone stays under the dotted lines. The stages are one vendor's model.",
            NO_DYNAMICS,
            traces.field_power,
        ),
        Figure(
            "stage_maps",
            "Scalp maps by AODEMR stage",
            "The conditions share one colour scale; the difference has its own.",
            NO_DYNAMICS,
            scalp.scalp_map,
            size="map",
            since=2,
        ),
        Figure(
            "ersp",
            "Spectral perturbation",
            "The conditions share one colour scale; the difference has its own.",
            NO_DYNAMICS,
            heat.time_frequency,
            size="trio",
        ),
    ),
    "Bedside": (
        Listing(
            "checklist",
            "Checklist",
            "The last three depend on the response, and never enter the QC status.",
            "This recording has its own event markers, or could not be aligned.",
        ),
        Listing(
            "blocks",
            "The P3 in each block",
            "A block holds about four rare tones, so these show consistency and decide nothing.",
            "This recording has its own event markers, or could not be aligned.",
        ),
        Figure(
            "audio",
            "The audio, with the tones as placed",
            "Each triangle should point at the start of a sound. Of many blocks, the six that fit "
            "worst are shown.",
            "It has no audio, or was placed from the log alone.",
            traces.audio,
            size="full",
            since=2,
        ),
        Figure(
            "alignment",
            "Alignment by block",
            "How many of each block's logged tones were heard, and how punctually.",
            "This recording has its own event markers, or could not be aligned.",
            summaries.bars(
                "Tones", {"placed": look.BLUE, "not placed": look.VERMILION}, is_count=True
            ),
        ),
    ),
    "Details": (
        Listing(
            "others",
            "This subject's other recordings",
            "The mean amplitude is that of each one's first component.",
            "There are none.",
            needs_trials=False,
        ),
        Listing(
            "provenance",
            "Provenance",
            "The full settings are in recordings.paradigm_json.",
            "",
            needs_trials=False,
        ),
    ),
}
