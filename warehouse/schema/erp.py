"""Tables of averaged waves and their measures."""

from warehouse.schema import older, shared
from warehouse.schema.declare import (
    EVERY_WAVE,
    FEATURE,
    Column,
    Table,
    count,
    flag,
    number,
    series,
    text,
)


def _sme(name: str, meaning: str) -> Column:
    return number(name, meaning, FEATURE, keywords="standard error precision noise")


ERP_MEASURES = Table(
    "erp_measures",
    "One row per recording, component, condition and site. A peak here is no proof of a response.",
    ("component", "condition", "site"),
    (
        shared.COMPONENT,
        shared.CONDITION,
        shared.SITE,
        shared.IS_PRIMARY_SITE,
        shared.N_TRIALS,
        number("mean_amplitude_uv", "Mean voltage in the window, less the baseline.", EVERY_WAVE),
        number(
            "peak_amplitude_uv", "Voltage of the local peak, on the low-passed wave.", EVERY_WAVE
        ),
        number("peak_latency_ms", "Time of the local peak.", EVERY_WAVE),
        number("area_latency_ms", "50% area latency by ERPLAB 8.0's coarse search.", FEATURE),
        number("interpolated_area_latency_ms", "50% area latency, interpolated between samples."),
        number("onset_latency_ms", "Last time before the peak at or below half of it.", FEATURE),
        flag("is_local_peak", "False where the window has no local peak and its extreme is used."),
        flag("is_peak_at_edge", "Whether the peak is the window's first or last sample."),
        _sme("sme_uv", "Analytic standardized measurement error of the mean amplitude."),
        _sme("peak_amplitude_sme_uv", "Bootstrapped SME of the peak; primary site only."),
        _sme("peak_latency_sme_ms", "Bootstrapped SME of the peak latency; primary site only."),
        _sme("area_latency_sme_ms", "Bootstrapped SME of the area latency; primary site only."),
        _sme("onset_latency_sme_ms", "Bootstrapped SME of the onset; primary site only."),
        shared.NULL_REASON,
    ),
    shared.ERP_CORE,
)

TRIAL_AMPLITUDES = Table(
    "trial_amplitudes",
    "One row per recording, component and accepted trial, at the primary site.",
    ("component", "trial"),
    (
        shared.COMPONENT,
        shared.EPOCH_SET,
        shared.TRIAL,
        shared.CONDITION,
        number("mean_amplitude_uv", "The trial's window mean; contra minus ipsi if lateralized."),
    ),
)

BLOCK_PEAKS = Table(
    "block_peaks",
    "One row per recording, component and logged block: the first condition's peak, a noisy value.",
    ("component", "block"),
    (
        shared.COMPONENT,
        count("block", "Block of the stimulus log, from 1."),
        shared.CONDITION,
        number("peak_amplitude_uv", "Voltage of the local peak in the block's own average."),
        number("peak_latency_ms", "Time of that peak."),
    ),
)

WAVEFORMS = Table(
    "waveforms",
    "One row per recording, component, condition and site: the average, as a list of samples.",
    ("component", "condition", "site"),
    (
        shared.COMPONENT,
        shared.CONDITION,
        shared.SITE,
        shared.IS_PRIMARY_SITE,
        shared.START_MS,
        shared.RATE_HZ,
        series("amplitude_uv", "The average on which mean amplitude is measured."),
        series("lowpassed_uv", "The average on which peaks are measured; primary site only."),
        series("sem_uv", "Standard error across trials; primary site only."),
        series("plus_minus_uv", "Low-passed plus-minus average; primary site only."),
    ),
)

NOISE_METRICS = Table(
    "noise_metrics",
    "One row per recording, component, condition and filter, at the primary site.",
    ("component", "condition", "is_lowpassed"),
    (
        shared.COMPONENT,
        shared.CONDITION,
        shared.SITE,
        flag("is_lowpassed", "Whether the paradigm's low-pass was applied."),
        number("baseline_sd_uv", "SD across the baseline samples of the average."),
        number("window_sd_uv", "SD across the window's samples of the plus-minus average."),
        shared.NULL_REASON,
        text("missing_site", "A site that was not recorded.", in_older_files=older.missing_site),
    ),
    shared.ERP_CORE,
)

SPECTRA = Table(
    "spectra",
    "One row per recording and component: the ongoing EEG's spectrum at the primary site.",
    ("component",),
    (
        shared.COMPONENT,
        shared.SITE,
        count("n_segments", "Segments of 5 s averaged."),
        number("start_hz", "The first frequency."),
        number("step_hz", "Distance between frequencies."),
        series("amplitude_uv", "Mean amplitude at each frequency, up to 100 Hz.", 4),
        shared.NULL_REASON,
    ),
    shared.ERP_CORE,
)

DETECTIONS = Table(
    "detections",
    "One row per recording and component: whether it is there, at its site and in its window. "
    "Not detected is no evidence of a poor outcome.",
    ("component",),
    (
        shared.COMPONENT,
        shared.CONDITION,
        shared.SITE,
        shared.VERDICT,
        text("method", "label_shuffles, or time_shifts; sign_flips under algorithm version 1."),
        count("n_tested", "Trials in the test."),
        number("effect_uv", "Window mean of the scored wave, over the tested trials."),
        number("standard_error_uv", "Standard error of the effect."),
        number("degrees_of_freedom", "Welch's degrees of freedom, for the interval."),
        number("ci_low_uv", "Lower end of the effect's 95% interval."),
        number("ci_high_uv", "Upper end of the effect's 95% interval."),
        number("p_value", "One-sided permutation p, in the component's direction."),
        number(
            "p_adjusted",
            "The p after Holm's adjustment across the recording's components.",
            FEATURE,
        ),
        number("min_detectable_uv", "Smallest true effect that would be detected 80% of the time."),
        shared.NULL_REASON,
        text("caveats", "How a leak of the stimulus may have a part in it."),
    ),
    "Permutation test of the window mean; Holm (1979)",
)
