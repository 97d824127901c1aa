"""What each kind of page shows. A figure's rows come from `queries/<page>/<name>.sql`.

A paradigm's queries take `$paradigm` and give `cohort_id`; a recording's take a list `$ids` and
give `recording_id`. Three columns have a role: `panel` splits the rows and titles each part (up to
a line break), `unit` labels an axis, and `scale` groups the panels that share a colour scale.
"""

from dataclasses import dataclass

from dashboards import charts, look


@dataclass(frozen=True)
class Figure:
    """`empty` says why there may be nothing to draw. `size` names a layout in the style sheet."""

    name: str
    title: str
    caption: str
    empty: str
    draw: charts.Draw
    size: str = "medium"
    needs_trials: bool = True


@dataclass(frozen=True)
class Listing:
    """A table. An `href` column turns its first cell into a link."""

    name: str
    title: str
    caption: str
    empty: str
    needs_trials: bool = True


_NO_BACKGROUND = "It needs 12 clean bipolar pairs of the 10-20 system, or a new ingest."
_NOBODY = "No usable recording has this component's site. The first page says why."
_NO_AVERAGE = "There is no average at the component's site. The findings above say why."
_NO_DYNAMICS = "There are no clean stimulus-locked trials to compute this from."
_NO_CONTRAST = (
    "The paradigm has one condition, or the recordings need a new ingest to get this test."
)
_NO_OUTCOME = "Not detected is no evidence of a poor outcome: it happens in healthy people too."

COHORT = (
    Figure(
        "trials_kept",
        "Trials kept",
        "Each point opens its recording. The dashed line is ERP CORE's minimum.",
        "No recording has any trials yet.",
        charts.strip_plot("Trials kept (%)", mark_at=75),
    ),
    Figure(
        "continuity",
        "Continuity of the background",
        "1 is continuous, and 0 is suppressed throughout. A low value is the brain's, not a fault.",
        _NO_BACKGROUND,
        charts.strip_plot("Continuity index", mark_at=1),
    ),
    Figure(
        "rejections",
        "Why trials were rejected",
        "The first test that each trial failed.",
        "No trial was rejected.",
        charts.bars("Trials (%)"),
    ),
    Figure(
        "noise",
        "Noise against ERP CORE",
        "Plus-minus noise of the difference wave. The dashed line is ERP CORE's mean.",
        "No recording has a component that can be compared with ERP CORE's.",
        charts.strip_plot("Noise (× ERP CORE's mean)", mark_at=1),
    ),
    Figure(
        "sme",
        "Measurement error",
        "SME of the first component's mean amplitude. Lower is more precise.",
        "No component could be measured at its site.",
        charts.strip_plot("SME (µV)"),
    ),
    Figure(
        "bad_channels",
        "Bad channels by electrode",
        "One that keeps failing points to the cap. A bar opens its latest recording.",
        "No channel was found bad.",
        charts.bars(
            "Recordings",
            {"interpolated": look.BLUE, "dropped": look.ORANGE, "kept": look.VERMILION},
            is_linked=True,
        ),
    ),
    Figure(
        "alignment",
        "Alignment residuals",
        "The tone furthest from its expected time. The dashed line is the 50 ms limit.",
        "No recording was aligned to a stimulus log.",
        charts.strip_plot("Largest residual (ms)", mark_at=50),
    ),
    Figure(
        "quality_by_date",
        "Quality by date",
        "A failing cap or amplifier shows as a step or a slope.",
        "No recording has a known date.",
        charts.by_date,
    ),
)

PARADIGM = (
    Figure(
        "discrimination_rates",
        "Who told the conditions apart",
        "One test of each recording, over all sites and latencies. " + _NO_OUTCOME,
        _NO_CONTRAST,
        charts.bars("Recordings (%)", look.VERDICT_COLOURS),
    ),
    Figure(
        "grand_averages",
        "Grand averages",
        "Low-passed means across people, ± SEM. The measurement window is shaded.",
        _NOBODY,
        charts.waves,
    ),
    Figure(
        "scalp_maps",
        "Scalp maps",
        "Mean amplitude of the scored wave in its window, at each electrode. The nose is up.",
        "No usable recording has sites with known positions.",
        charts.scalp_map,
        size="map",
    ),
    Figure(
        "distributions",
        "Measures against the norms",
        "The band is ERP CORE's mean ± 2 SD, if comparable. A bar opens one of its recordings.",
        _NOBODY,
        charts.distribution,
        size="small",
    ),
    Figure(
        "detection_rates",
        "Components detected",
        "Each named component, tested at its own site and in its own window.",
        "No recording has a verdict.",
        charts.bars("Recordings (%)", look.VERDICT_COLOURS),
    ),
    Figure(
        "backgrounds",
        "Background",
        "Each point opens its recording.",
        _NO_BACKGROUND,
        charts.strip_plot(""),
        size="trio",
        needs_trials=False,
    ),
    Figure(
        "spectra",
        "Spectrum of the ongoing EEG",
        "At the first component's site, before ocular correction.",
        _NOBODY,
        charts.lines("Frequency (Hz)", "Amplitude (µV)", is_log=True),
    ),
    Figure(
        "noise_by_time",
        "Noise by time",
        "SD across people of the first component's plus-minus average.",
        "This needs two usable people.",
        charts.lines(look.TIME, "SD (µV)"),
    ),
    Figure(
        "response_times",
        "Response times",
        "Accepted trials, with people weighted equally.",
        "No responses are marked in these recordings.",
        charts.response_times,
    ),
    Figure(
        "field_power",
        "Global field power and AODEMR stages",
        "Mean ± SEM across people. The stages are one vendor's model of a Go/NoGo task.",
        _NO_DYNAMICS,
        charts.field_power,
    ),
    Figure(
        "recovery",
        "Recovery of global field power",
        "A censored case had not recovered when the epoch ended, and stands at that time.",
        "No recording has a peak to recover from.",
        charts.recovery,
    ),
    Figure(
        "ersp",
        "Spectral perturbation",
        "Mean across people. The conditions share one colour scale; the difference has its own.",
        _NO_DYNAMICS,
        charts.time_frequency,
        size="trio",
    ),
    Figure(
        "power_shares",
        "Evoked, induced and baseline power",
        "Mean share of log total power from 40 to 300 ms, counting significant terms only. "
        "The shares hold for power in µV²: another unit gives others.",
        "This needs 10 people analysed with the wavelet decomposition, as in gonogo-wavelet.",
        charts.bars(
            "Share of total power (%)",
            {"baseline": look.SKY, "evoked": look.GREEN, "induced": look.PURPLE},
        ),
    ),
)

RECORDING = (
    Figure(
        "discrimination_map",
        "Where and when the conditions differ",
        "The difference with the background cancelled. It is shrunk: read its pattern, not size.",
        "No difference was detected, so there is none to place.",
        charts.all_sites,
    ),
    Figure(
        "trial_scores",
        "Single trials",
        "Each trial is scored by all the others. The less the rows overlap, the higher the AUC.",
        "No contrast was tested.",
        charts.trial_scores,
    ),
    Figure(
        "waveforms",
        "Waveforms",
        "Low-passed averages ± SEM across trials. The measurement window is shaded.",
        _NO_AVERAGE,
        charts.waves,
    ),
    Figure(
        "verdicts",
        "Effects",
        "The window mean of each component's scored wave.",
        "No component could be tested.",
        charts.verdicts,
    ),
    Figure(
        "normative_position",
        "Normative position",
        "Lines span the z that this recording's own error allows. The band is ± 2 SD.",
        "No norm is comparable: ERP CORE's need its site and window, and local ones 3 controls.",
        charts.normative_position,
        needs_trials=False,
    ),
    Figure(
        "all_sites",
        "All sites",
        "The first component's scored wave, from the front of the head to the back.",
        "There is no average.",
        charts.all_sites,
    ),
    Figure(
        "field_power",
        "Global field power and AODEMR stages",
        "Noise alone stays under the dotted lines. The stages are one vendor's model.",
        _NO_DYNAMICS,
        charts.field_power,
    ),
    Figure(
        "ersp",
        "Spectral perturbation",
        "The conditions share one colour scale; the difference has its own.",
        _NO_DYNAMICS,
        charts.time_frequency,
        size="trio",
    ),
    Figure(
        "spectrogram",
        "Spectrogram",
        "The mean spectrum of the bipolar pairs in each five minutes, on one scale for everyone.",
        _NO_BACKGROUND,
        charts.spectrogram,
        needs_trials=False,
    ),
    Figure(
        "trends",
        "Background trends",
        "One level for each five minutes. There is none where too little signal was usable.",
        _NO_BACKGROUND,
        charts.trend,
        size="trio",
        needs_trials=False,
    ),
    Figure(
        "background_maps",
        "Background power by site",
        "Each bipolar pair, at its middle, against the median of all. The nose is up.",
        _NO_BACKGROUND,
        charts.scalp_map,
        size="map",
        needs_trials=False,
    ),
    Figure(
        "timeline",
        "Trials over time",
        "Each tick is a trial, in the row of its fate.",
        "There are no trials.",
        charts.timeline,
    ),
    Figure(
        "blinks",
        "The average blink",
        "The vertical eye channel, or frontal sites, before and after ocular correction.",
        "No ocular correction was run, or no blinks were found.",
        charts.before_and_after,
    ),
    Figure(
        "alignment",
        "Alignment by block",
        "How many of each block's logged tones were heard, and how punctually.",
        "This recording has its own event markers, or could not be aligned.",
        charts.bars("Tones", {"placed": look.BLUE, "not placed": look.VERMILION}),
    ),
)

RECORDING_LISTINGS = (
    Listing(
        "discrimination_table",
        "Did this brain tell the conditions apart?",
        "One test over all sites and latencies, which weighs noisy trials instead of losing them. "
        "Not detected is no evidence of a poor outcome: compare the smallest detectable response "
        "with the one that you would expect.",
        _NO_CONTRAST,
    ),
    Listing(
        "verdict_table",
        "Named components",
        "Is each one there, at its own site and in its own window? This narrower test misses more.",
        "Nothing was tested.",
    ),
    Listing(
        "background_table",
        "Background",
        "The ongoing EEG in the bipolar montage. The class is an estimate, not a clinical reading.",
        "It was not measured. A recording stored by an earlier release needs a new ingest.",
        needs_trials=False,
    ),
    Listing(
        "cleaning",
        "What cleaning did",
        "Components that look nothing like eyes are in the table cleaning_decisions.",
        "The recording was not cleaned.",
    ),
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
)
