"""Tables of the tests of command following and language tracking."""

from warehouse.schema import shared
from warehouse.schema.declare import FEATURE, Column, Table, count, flag, number, series, text

_RATE = text("rate", "word, phrase or sentence, or another name under the paradigm's cycles.")
_IS_TESTABLE = flag("is_testable", "Whether there were enough trials, sites and samples to test.")
_CAVEATS = text("caveats", "What else could explain a response that was detected.")

COMMAND_FOLLOWING = Table(
    "command_following",
    "One row per recording of commands: whether the EEG differs between the task and rest. Not "
    "detected is no evidence of unconsciousness.",
    (),
    (
        shared.VERDICT,
        number("p_value", "Share of sign flips with as much evidence, after all guards.", FEATURE),
        number(
            "auc",
            "How well the two periods of held-out pairs are told apart: 0.5 is chance.",
            FEATURE,
        ),
        count("n_pairs", "Pairs of a period of the task and one of rest in the test.", FEATURE),
        number(
            "mu_change_db",
            "Task less rest at the motor sites, 8 to 13 Hz, without drift. Movement lowers it.",
            FEATURE,
            keywords="motor imagery desynchronisation ERD",
        ),
        number("beta_change_db", "Task less rest at the motor sites, 14 to 30 Hz.", FEATURE),
        number(
            "min_detectable_db",
            "Drop of both bands at the motor sites that would be found 80% of the time.",
            FEATURE,
        ),
        number("p_unguarded", "p_pattern with no guard against muscle or arousal.", FEATURE),
        number("p_pattern", "The p of any difference in mu and beta, over all sites."),
        number("p_motor", "The p of a drop in power at the motor sites.", FEATURE),
        number("pattern_statistic", "What p_pattern ranks. It grows with the count of pairs."),
        number("motor_statistic", "What p_motor ranks. It grows with the count of pairs."),
        number(
            "claassen_auc",
            "AUC of 2 s pieces by Claassen's four bands and ridge regression, with no guard.",
            FEATURE,
            keywords="cognitive motor dissociation SVM",
            source="Claassen et al. (2019), New England Journal of Medicine 380, 2497",
        ),
        number("period_s", "The length to which every period was cut."),
        _IS_TESTABLE,
        _CAVEATS,
        shared.NULL_REASON,
    ),
    "Sign flips of paired Laplacian band power",
    qualifier="''",
)

COMMAND_PAIRS = Table(
    "command_pairs",
    "One row per recording of commands and tested pair.",
    ("pair",),
    (
        count("pair", "Position in time among the tested pairs, from 1."),
        count("block", "The series of pairs with no pause within which drift was fitted, from 1."),
        count("task_trial", "The trial in epochs that is its period of the task."),
        count("rest_trial", "The trial in epochs that is its period of rest."),
        Column("score", "double", "Likeness to the other pairs; above 0, it is told rightly.", 4),
    ),
)

COMMAND_POWER = Table(
    "command_power",
    "One row per recording of commands, site and band: the Laplacian's power, task less rest.",
    ("site", "band"),
    (
        shared.SITE,
        text("band", "mu, beta, or muscle: 35 to 55 Hz, or to 45 under 50 Hz mains."),
        flag("is_motor_site", "Whether the paradigm expects a drop here."),
        number("change_db", "Mean over pairs, without drift."),
        number("guarded_change_db", "The same after the guards; NULL for muscle, which is one."),
        series("pair_changes_db", "The change in each pair, without drift.", 2),
    ),
)

LANGUAGE_TRACKING = Table(
    "language_tracking",
    "One row per recording of paced speech and rate: whether the EEG keeps step with it. Not "
    "detected is no evidence of unconsciousness.",
    ("rate",),
    (
        _RATE,
        shared.VERDICT,
        number("p_value", "Share of random turns of phase with as much coherence.", FEATURE),
        number(
            "itpc",
            "Inter-trial phase coherence, averaged over sites. It is higher with fewer trials.",
            FEATURE,
            keywords="speech entrainment",
            source="Sokoliuk et al. (2021), Annals of Neurology 89, 646",
        ),
        number("chance_itpc", "The ITPC that noise gives with this many trials."),
        number(
            "ppc",
            "Pairwise phase consistency, averaged over sites: 0 is chance at any count of trials.",
            FEATURE,
        ),
        count("n_trials", "Trials in the test.", FEATURE),
        number("frequency_hz", "The paradigm's count for this rate, over the trials' true length."),
        _IS_TESTABLE,
        _CAVEATS,
        shared.NULL_REASON,
    ),
    "Phase rotations of spatially whitened Fourier coefficients",
    qualifier="rate",
)

TRACKING_SPECTRA = Table(
    "tracking_spectra",
    "One row per tested recording of paced speech: coherence across trials, by frequency.",
    (),
    (
        number("start_hz", "The first frequency."),
        number("step_hz", "Distance between frequencies."),
        series("itpc", "Inter-trial phase coherence, averaged over sites."),
        series("whitened_coherence", "Coherence with the background cancelled, as it is tested."),
    ),
)

TRACKING_SITES = Table(
    "tracking_sites",
    "One row per tested recording of paced speech, rate and site.",
    ("rate", "site"),
    (
        _RATE,
        shared.SITE,
        number("itpc", "Inter-trial phase coherence at this site."),
        number("amplitude_uv", "Amplitude of the trials' weighted mean, with what noise is left."),
    ),
)
