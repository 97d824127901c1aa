"""Tables of the whole-head response over time."""

from warehouse.schema import shared
from warehouse.schema.declare import FEATURE, Column, Table, count, flag, number, series, text

GFP_RECOVERY = Table(
    "gfp_recovery",
    "One row per recording and condition: how soon global field power falls back.",
    ("condition",),
    (
        shared.CONDITION,
        shared.N_TRIALS,
        count("n_channels", "Channels that the GFP spans."),
        number("p300_peak_ms", "Time of the largest GFP in the P300 window.", FEATURE),
        number("p300_peak_gfp_uv", "GFP at that time."),
        number("threshold_uv", "Mean baseline GFP plus one SD."),
        number(
            "recovery_ms",
            "From the peak to the first sustained return below the threshold.",
            FEATURE,
        ),
        flag(
            "has_recovered",
            "False if censored; NULL if there was no peak to recover from.",
            FEATURE,
        ),
        number(
            "observed_ms", "From the peak to the end of the epoch: the censoring time.", FEATURE
        ),
        number(
            "noise_floor_recovery_ms",
            "From the peak to a sustained return to the noise floor.",
            FEATURE,
        ),
        flag("noise_floor_has_recovered", "Like has_recovered, for the noise floor.", FEATURE),
        shared.NULL_REASON,
        number("rms_peak_ms", "Like p300_peak_ms, for the RMS across channels."),
        number("rms_recovery_ms", "Like recovery_ms, for the RMS across channels."),
        flag("rms_has_recovered", "Like has_recovered, for the RMS across channels."),
    ),
    shared.WORKSTATION,
)

GFP_WAVEFORMS = Table(
    "gfp_waveforms",
    "One row per recording and condition: global field power, as a list of samples.",
    ("condition",),
    (
        shared.CONDITION,
        shared.START_MS,
        shared.RATE_HZ,
        series("gfp_uv", "SD of the average across channels."),
        series("noise_floor_uv", "What noise alone stays under after the event, 95% of the time."),
        series("pointwise_floor_uv", "95th percentile of the GFP of noise alone, at each time."),
        series("corrected_gfp_uv", "GFP with its noise power taken out; negative by chance."),
        series("rms_uv", "RMS of the average across channels, which depends on the reference."),
    ),
)

GFP_PEAKS = Table(
    "gfp_peaks",
    "One row per recording, condition and GFP peak that stands out by a tenth of the maximum.",
    ("condition", "peak_ms"),
    (
        shared.CONDITION,
        number("peak_ms", "Time of the peak."),
        number("gfp_uv", "GFP at the peak."),
        number("prominence_uv", "Height above the higher of its two troughs."),
        shared.STAGE,
        flag("is_above_noise_floor", "Whether it exceeds the GFP of noise alone."),
    ),
    shared.WORKSTATION,
)

AODEMR_STAGES = Table(
    "aodemr_stages",
    "One row per recording, condition and stage of one vendor's interpretive model.",
    ("condition", "stage"),
    (
        shared.CONDITION,
        shared.STAGE,
        number("start_ms", "Start of the stage."),
        number("end_ms", "End of the stage, which is not part of it."),
        number("mean_gfp_uv", "Mean global field power in the stage, noise included.", FEATURE),
        number("peak_gfp_uv", "Largest global field power in the stage."),
        number("peak_ms", "Time of that GFP."),
        number("gfp_share", "The stage's share of the GFP summed over all six."),
        number("fz_amplitude_uv", "Mean voltage at Fz."),
        number("cz_amplitude_uv", "Mean voltage at Cz."),
        number("pz_amplitude_uv", "Mean voltage at Pz."),
        flag("has_borrowed_boundaries", "True unless the boundaries were set for this task."),
        flag("overlaps_next_stimulus", "Whether a trial's next stimulus comes before the end."),
        number("next_stimulus_share", "Share of trials in which it does."),
        shared.NULL_REASON,
        number(
            "corrected_gfp_uv",
            "RMS GFP with its noise power taken out; negative by chance.",
            FEATURE,
        ),
        number("mean_rms_uv", "Mean RMS across channels, which depends on the reference."),
    ),
    shared.WORKSTATION,
)

ERSP_BANDS = Table(
    "ersp_bands",
    "One row per recording, condition, site, band and stage.",
    ("condition", "site", "band", "stage"),
    (
        shared.CONDITION,
        shared.SITE,
        shared.IS_PRIMARY_SITE,
        text("band", "delta (2-4 Hz), theta (4-8), alpha (8-13), beta (13-30) or gamma (30-50)."),
        shared.STAGE,
        shared.N_TRIALS,
        Column(
            "power_db", "double", "Mean change of power from the baseline.", 4, roles=(FEATURE,)
        ),
        Column("itc", "double", "Mean inter-trial coherence; chance raises it at few trials.", 5),
        shared.NULL_REASON,
        Column(
            "ppc",
            "double",
            "Pairwise phase consistency: 0 by chance, at any trial count.",
            5,
            roles=(FEATURE,),
            keywords="itc inter-trial coherence phase locking",
        ),
    ),
    shared.WORKSTATION,
)

ERSP_MAPS = Table(
    "ersp_maps",
    "One row per recording, condition, key site and frequency that the recording allows.",
    ("condition", "site", "frequency_hz"),
    (
        shared.CONDITION,
        shared.SITE,
        number("frequency_hz", "Centre of the wavelet."),
        shared.START_MS,
        number("step_ms", "Distance between times."),
        series("power_db", "Change of power from the baseline, at each time."),
        series("itc", "Inter-trial coherence, at each time."),
        series("ppc", "Pairwise phase consistency, at each time."),
    ),
    shared.WORKSTATION,
)

WAVELET_POWER = Table(
    "wavelet_power",
    "One row per recording, condition, site, band and 20 ms window.",
    ("condition", "site", "band", "window_start_ms"),
    (
        shared.CONDITION,
        shared.SITE,
        text("band", "theta1 to beta2."),
        number("centre_hz", "Centre of the band."),
        number("window_start_ms", "Start of the 20 ms window."),
        shared.N_TRIALS,
        number("erp_amplitude_uv", "Mean voltage of the average in the window."),
        number("log_evoked_power", "log10 of the average's power, in µV².", FEATURE),
        number("log_total_power", "log10 of the trials' mean power, in µV².", FEATURE),
        number(
            "log_baseline_power", "log10 of the trials' mean power from -500 to -200 ms.", FEATURE
        ),
        shared.NULL_REASON,
        number("evoked_amplitude_uv", "The average's amplitude, if wavelet.measure asks for it."),
        number("total_amplitude_uv", "The trials' mean amplitude, likewise."),
        number("baseline_amplitude_uv", "The same from -500 to -200 ms."),
    ),
    shared.WAVELETS,
)

WAVELET_WAVEFORMS = Table(
    "wavelet_waveforms",
    "One row per recording, condition, site and band: power in each window from -500 to 300 ms.",
    ("condition", "site", "band"),
    (
        shared.CONDITION,
        shared.SITE,
        text("band", "theta1 to beta2."),
        number("start_ms", "Start of the first window."),
        number("step_ms", "Length of each window."),
        series("log_evoked_power", "log10 of the average's power, in µV²."),
        series("log_total_power", "log10 of the trials' mean power, in µV²."),
    ),
    shared.WAVELETS,
)
