"""Columns and sources that several tables share."""

from warehouse.schema.declare import FEATURE, count, flag, number, text

COMPONENT = text("component", "The ERP component, as the paradigm names it.")
CONDITION = text("condition", "A condition of the paradigm, or the difference wave.")
SITE = text("site", "Electrode; A+B is the mean of a cluster and A/B a contra-ipsi pair.")
IS_PRIMARY_SITE = flag("is_primary_site", "Whether this is the site that the paradigm fixes.")
VERDICT = text(
    "verdict",
    "detected, not_detected or not_assessable.",
    FEATURE,
    keywords="present absent significant",
)
STAGE = text("stage", "AODEMR stage, from arousal to recovery.")
N_TRIALS = count("n_trials", "Trials behind the value, over both parents of a difference.")
NULL_REASON = text("null_reason", "Why values in this row are NULL.")
EPOCH_SET = text("epoch_set", "main, or the component that has epochs of its own.")
TRIAL = count("trial", "Position in time within the epoch set, from 1.")
START_MS = number("start_ms", "Time of the first sample, from the event.")
RATE_HZ = number("rate_hz", "Sampling rate of the analysis.")

ERP_CORE = "Kappenman et al. (2021), NeuroImage 225, 117465"
WORKSTATION = "Coherence Workstation, ERP Processing"
WAVELETS = "Van der Lubbe, Szumska and Fajkowska (2016), Advances in Cognitive Psychology"
