"""Tables of the ongoing EEG."""

from dataclasses import replace

from warehouse.schema import shared
from warehouse.schema.declare import (
    COMPARED,
    FEATURE,
    LATEST,
    Column,
    Table,
    count,
    number,
    series,
    text,
)

_RUIJTER = "Ruijter et al. (2018), Clinical Neurophysiology, doi:10.1016/j.clinph.2018.04.745"
_SITT = "Sitt et al. (2014); Engemann et al. (2018), Brain, doi:10.1093/brain/awy251"
_SUPPRESSION = "burst suppression bci bsar qeeg"
_ACNS = "After the ACNS terminology: Hirsch et al. (2021)"
_DISCHARGES = "periodic discharges gpd lpd"
_DELTA = "rhythmic delta rda grda lrda"
_CLASSES = (
    "continuous",
    "low_voltage",
    "nearly_continuous",
    "discontinuous",
    "burst_attenuation",
    "burst_suppression",
    "suppressed",
)
_BANDS_HZ = {
    "delta": "1 to 4",
    "theta": "4 to 8",
    "alpha": "8 to 13",
    "beta": "13 to 30",
    "gamma": "30 to 45",
}


def _features(source: str, *columns: Column) -> tuple[Column, ...]:
    return tuple(replace(c, source=source, roles=(COMPARED, *c.roles)) for c in columns)


def _estimates(keywords: str, *columns: Column) -> tuple[Column, ...]:
    """Healthy people have none of these patterns, so they get no norms."""
    return tuple(
        replace(c, source=_ACNS, keywords=keywords, roles=(FEATURE, *c.roles)) for c in columns
    )


_CONTINUITY = number(
    "continuity_index",
    "Share of the time that is not suppressed: under ±5 µV for 0.5 s or more.",
    LATEST,
    keywords=_SUPPRESSION,
)
_POWERS = tuple(
    number(f"{band}_power_db", f"Power from {hz} Hz, in dB of 1 µV².")
    for band, hz in _BANDS_HZ.items()
)
MEASURES = (
    *_features(
        _RUIJTER,
        _CONTINUITY,
        number(
            "burst_suppression_amplitude_ratio",
            "SD of the bursts over that of the suppressions; 1 where either is under 1%.",
            LATEST,
            keywords=_SUPPRESSION,
        ),
    ),
    *_features(
        _ACNS,
        text(
            "estimated_continuity_class",
            f"An estimate, not a reading: the class that held longest, of {', '.join(_CLASSES)}. "
            "Discharges do not count as background.",
            LATEST,
            keywords=_SUPPRESSION,
        ),
    ),
    *_features(
        "Range EEG, as in O'Toole's qEEG feature set",
        number(
            "typical_amplitude_uv", "Median peak-to-peak swing in 2 s, from 0.5 to 30 Hz.", LATEST
        ),
    ),
    *_features(
        f"Welch's spectrum; after {_SITT}",
        *_POWERS,
        *(
            number(f"{band}_relative_power", f"Share of the 1 to 45 Hz power that is at {hz} Hz.")
            for band, hz in _BANDS_HZ.items()
        ),
        number(
            "alpha_delta_ratio",
            "Alpha power over delta power; low where the EEG is slowed.",
            LATEST,
            keywords="adr slowing",
        ),
        number(
            "spectral_edge_hz", "The frequency below which 95% of the power lies.", keywords="sef"
        ),
        number(
            "spectral_entropy",
            "Flatness of the spectrum: 0 for a sine, 1 for white noise.",
            LATEST,
            keywords="complexity",
        ),
    ),
    *_features(
        "evokedb",
        number(
            "spectral_slope",
            "The 1/f slope on log axes from 1 to 30 Hz; -1 for pink noise.",
            keywords="aperiodic exponent",
        ),
        number("peak_frequency_hz", "The dominant peak, if one is 3 dB above the 1/f line."),
    ),
    *_features(
        "Van Putten (2007), the revised brain symmetry index",
        number(
            "symmetry_index",
            "Left-right asymmetry from 1 to 25 Hz: 0 for none, at most 1.",
            LATEST,
            keywords="bsi asymmetry",
        ),
        number(
            "left_over_right_db",
            "Power of the left hemisphere over the right's, 1 to 25 Hz.",
            keywords="bsi asymmetry",
        ),
    ),
    *_features(
        _SITT,
        number(
            "theta_permutation_entropy",
            "Permutation entropy at a lag of 32 ms, from 0 to 1.",
            keywords="complexity",
        ),
        number(
            "theta_wsmi",
            "Weighted symbolic mutual information at a lag of 32 ms.",
            keywords="connectivity",
        ),
    ),
    *_estimates(
        _SUPPRESSION,
        *(
            text(f"{side}_continuity_class", f"The estimated class of the {side} hemisphere.")
            for side in ("left", "right")
        ),
        *(
            number(f"{name}_share", f"Share of the time whose estimated class is {name}.")
            for name in _CLASSES
        ),
    ),
    *_estimates(
        _DISCHARGES,
        number("periodic_share", "Estimated share of the time with periodic discharges.", LATEST),
        number(
            "discharge_rate_hz",
            "Median rate of periodic discharges; NULL if there are none.",
            LATEST,
        ),
        text("discharge_side", "Where discharges mostly are: left, right or generalised.", LATEST),
        number("amplitude_between_discharges_uv", "The swing between discharges.", LATEST),
        number("discharge_lateralisation", "Size of discharges: (left - right) / (left + right)."),
        number(
            "discharge_periodicity",
            "Share of the intervals between discharges within 25% of the median.",
        ),
        number("discharge_similarity", "The median correlation between two discharges."),
        number(
            "discharge_contrast",
            "The score behind periodic_share, over all the time: peaks over the level between.",
            LATEST,
        ),
    ),
    *_estimates(
        _DELTA,
        number("rhythmic_delta_share", "Estimated share of the time with rhythmic delta.", LATEST),
        number(
            "rhythmic_delta_hz",
            "Median frequency of rhythmic delta; NULL if there is none.",
            LATEST,
        ),
        text(
            "rhythmic_delta_side",
            "Where rhythmic delta mostly is: left, right or generalised.",
            LATEST,
        ),
        number(
            "rhythmic_delta_lateralisation",
            "Size of rhythmic delta: (left - right) / (left + right).",
        ),
        number(
            "delta_rhythmicity",
            "The score behind rhythmic_delta_share, over all the time: the share of the power "
            "that is in one delta band of 0.5 Hz.",
            LATEST,
        ),
    ),
)
_SUMMARY = (
    *MEASURES,
    number(
        "heart_artifact_share",
        "Share of the time in which waves that follow the ECG were kept out of patterns and class.",
    ),
    number(
        "blink_train_share", "Share of the time with a regular train that was taken for blinks."
    ),
    number(
        "possible_heart_share",
        "Share of the time with discharges that could be the heart, with no ECG to tell.",
    ),
    number(
        "possible_machine_share",
        "Share of the time with a pattern as steady as a ventilator or a pacemaker.",
    ),
    number("recorded_s", "Seconds that were examined."),
    number(
        "usable_s",
        "Seconds with 12 or more clean bipolar pairs, from which all is measured.",
        FEATURE,
    ),
    text("left_out", "The faults that were found, with their pairs."),
    shared.NULL_REASON,
)
_WINDOW = (
    count("window_number", "The five minutes, from 1, counted from the start of the recording."),
    number("start_s", "Start of the signal behind the row, from the start of the recording."),
    number("end_s", "Its end."),
)

BACKGROUND_EEG = Table(
    "background_eeg",
    "One row per recording: its ongoing EEG in the bipolar montage, before ICA and rejection.",
    (),
    (
        *_SUMMARY,
        text("montage", "standard; partial if pairs are missing; or nearest_electrodes.", FEATURE),
        count("n_pairs", "How many of the 18 standard pairs the channels give."),
    ),
    qualifier="'background'",
)

BACKGROUND_TRENDS = Table(
    "background_trends",
    "One row per recording and five minutes: the background in that window alone.",
    ("window_number",),
    (*_WINDOW, *_SUMMARY),
)

BACKGROUND_SO_FAR = Table(
    "background_so_far",
    "One row per recording and five minutes: what background_eeg would hold had it ended there.",
    ("window_number",),
    (
        *_WINDOW,
        *_SUMMARY,
        number(
            "known_s",
            "When no further signal could change the row, so that a training set may use it.",
            in_older_files=lambda row: max(300 * row["window_number"], row["end_s"]),
        ),
        count("n_unusable_pairs", "Pairs that have had no usable second so far."),
    ),
)

BACKGROUND_SPECTRA = Table(
    "background_spectra",
    "One row per recording and five minutes with usable signal: the mean spectrum of its pairs.",
    ("window_number",),
    (
        *_WINDOW,
        number("start_hz", "The first frequency."),
        number("step_hz", "The distance between frequencies."),
        series("density_db", "Power at each frequency, in dB of 1 µV²/Hz.", 2),
    ),
)

MEAN_SPECTRA = Table(
    "mean_spectra",
    "One row per recording with a usable background: the spectrum of all its pairs and time.",
    (),
    (
        series(
            "density_db",
            "Power at 1, 2, 3 Hz and so on, in dB of 1 µV²/Hz. It ends at 45 Hz, or at the file's "
            "stated low-pass or half its rate.",
            2,
        ),
    ),
)

BACKGROUND_SITES = Table(
    "background_sites",
    "One row per recording and bipolar pair.",
    ("site",),
    (
        text("site", "The pair, such as F7-T7."),
        replace(_CONTINUITY, roles=()),
        *_POWERS,
        number("usable_s", "Seconds in which it was measured."),
        number("map_x", "Position of its middle on a scalp map: right is positive."),
        number("map_y", "Position of its middle on a scalp map: the nose is positive."),
        shared.NULL_REASON,
    ),
)
