"""A methods paragraph, written from the settings that were stored with each recording."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from warehouse.connection import Connection
from warehouse.errors import counted
from warehouse.reporting import citations as cite
from warehouse.training.manifest import Manifest
from warehouse.training.recipe import WHOLE_ID

Settings = dict[str, Any]

# Measures that have no settings to quote. Each is described only if the table has a value of a
# feature whose name fits its pattern, since an earlier release may not have measured it.
_MEASURES = {
    r"_vs_.*_(auc|verdict|p_value)$": (
        "Whether two conditions differed, at any site or latency, was tested in each recording by "
        "permutation, after a vector autoregression had cancelled the predictable background."
    ),
    r"(?<!local)_(z_score|percentile)$": (
        f"Scores compare mean amplitudes with ERP CORE's adults aged 18 to 30 ({cite.KAPPENMAN})."
    ),
    r"_local_z_score$": (
        "Local scores compare mean amplitudes with the study's own controls, unadjusted for age."
    ),
    r"_gfp_": "Global field power is the SD of the average across channels.",
    r"_log_\w+_power$": (
        f"Evoked, total and baseline power are from Morlet wavelets (after {cite.VAN_DER_LUBBE})."
    ),
    r"__(background|latest|recent)_": (
        "The background was measured in the longitudinal bipolar montage at 125 Hz, in windows of "
        "five minutes, leaving out seconds with fewer than 12 clean pairs. Continuity is the share "
        f"of time that is not within ±5 µV for 0.5 s or more ({cite.RUIJTER}). Spectra are "
        "Welch's, in Hann windows of 4 s."
    ),
    r"_(permutation_entropy|wsmi)$": f"Permutation entropy and wSMI follow {cite.SITT}.",
    r"_continuity_class$": (
        f"The class of the background was estimated by rules after the ACNS's ({cite.HIRSCH})."
    ),
    r"_(periodic_share|discharge_|rhythmic_delta_)": (
        "Periodic discharges and rhythmic delta were estimated by rules in each ten seconds, after "
        f"the ACNS's definitions ({cite.HIRSCH}), and not read by a person."
    ),
}
_OF_KIND = {
    "command": (
        "Command following was tested by a permutation test of mu and beta power between paired "
        "periods of task and rest, corrected for drift, muscle and arousal "
        f"(after {cite.CLAASSEN})."
    ),
    "tracking": (
        "Language tracking was tested by the phase consistency of trials at each rate of the "
        f"speech, against random rotations of phase (after {cite.SOKOLIUK})."
    ),
}


def paragraph(built: Connection, saved: Manifest, features: Sequence[str]) -> str:
    """`built` holds the tables of matching.sql. `features` are the EEG's that have a value."""
    used = "from recordings semi join matches using (recording_id)"
    setups = built.execute(
        f"select kind, any_value(paradigm_json), count(distinct {WHOLE_ID}),"
        " list(distinct actual_reference order by actual_reference),"
        " list(distinct rate_hz order by rate_hz),"
        f" count(distinct {WHOLE_ID}) filter (event_source = 'stimulus log') {used}"
        " group by paradigm, settings_id, kind order by paradigm, settings_id"
    ).fetchall()
    made = built.execute(
        f"select distinct software, algorithm_version {used} order by all"
    ).fetchall()
    versions = _joined([f"{software} (algorithms {number})" for software, number in made], "or")
    sentences = [f"EEG was processed with {versions}." if made else "No recording was used."]
    if built.execute(f"{used} where is_simulated limit 1").fetchall():
        sentences.append("The recordings include simulated ones.")
    for kind, text, n, references, rates_hz, n_logged in setups if features else ():
        settings = json.loads(text or "{}")
        sentences.append(f"The paradigm {settings.get('name')} gave {counted(n, 'recording')}.")
        if n_logged:
            sentences.append(f"In {n_logged} of them, the events came from a stimulus log.")
        if kind == "erp" and settings:
            sentences += _of_erps(settings, references, rates_hz)
        elif (own := _OF_KIND.get(kind)) and own not in sentences:
            sentences.append(own)
    sentences += [
        sentence
        for pattern, sentence in _MEASURES.items()
        if any(re.search(pattern, name) for name in features)
    ]
    undated = built.execute(
        "select feature from known_features semi join wanted using (feature)"
        " where not is_default order by feature"
    ).fetchall()
    return " ".join([*sentences, *_of_rows(saved, [name for (name,) in undated])])


def _of_erps(
    settings: Settings, references: list[str | None], rates_hz: list[float]
) -> Iterator[str]:
    cleaning, epochs = settings["cleaning"], settings["epochs"]
    rates = _joined([f"{hz:g}" for hz in rates_hz], "or")
    against = _joined([each or "unknown" for each in references], "or")
    yield f"The signal was analysed at {rates} Hz (reference: {against})."
    filters = [
        f"a {name} at {cleaning[f'{key}_hz']:g} Hz (design order {cleaning[f'{key}_order']})"
        for key, name in (("highpass", "high-pass"), ("lowpass", "low-pass"))
        if cleaning[f"{key}_hz"]
    ]
    if filters:
        only = "; the low-pass was applied to averages only" * (
            cleaning["lowpass_on"] == "averages"
        )
        yield f"Butterworth filters ran forward and backward: {_joined(filters)}{only}."
    if cleaning["ica"]:
        yield "Where the channels allowed it, ocular components were removed by ICA."
    if cleaning.get("iclabel"):
        yield (
            f"So were components that ICLabel ({cite.PION_TONACHINI}) classed as heart or muscle "
            f"with a probability of at least {cleaning['iclabel_min_probability']:g}."
        )
    tests = [
        f"a {own['kind'].replace('_', '-')} test of {own['threshold_uv']:g} µV ({name})"
        for name, own in settings["artifacts"].items()
        if own["threshold_uv"]
    ]
    if limit := cleaning["reject_peak_to_peak_uv"]:
        size = "fitted to each recording" if limit == "auto" else f"of {limit:g} µV"
        tests.insert(0, f"a peak-to-peak limit {size}")
    rejected = f", and were rejected by {_joined(tests)}" * bool(tests)
    yield (
        f"Epochs ran from {_span(epochs['window_ms'])} around the {epochs['locked_to']}, with a "
        f"baseline from {_span(epochs['baseline_ms'])}{rejected}."
    )
    alpha = settings["detection"]["alpha"]
    components = [_component(name, own) for name, own in settings["components"].items()]
    yield (
        f"The components were {_joined(components)}. They were measured as in ERP CORE "
        f"({cite.KAPPENMAN}), with their standardized measurement errors ({cite.LUCK}), and "
        f"tested in each recording by permutation, at a level of {alpha:g}."
    )


def _component(name: str, own: Settings) -> str:
    apart = [f"{k} {_span(own[f'{k}_ms'])}" for k in ("epoch", "baseline") if own.get(f"{k}_ms")]
    text = f"{name} at {'/'.join(own['sites'])} from {_span(own['window_ms'])}"
    return text + f" (with its own {_joined(apart)})" * bool(apart)


def _of_rows(saved: Manifest, undated: Sequence[str]) -> Iterator[str]:
    """`undated` are attributes that were asked for by name, and may have been learnt later."""
    options, hours = saved.options, [f"{each:g}" for each in sorted(saved.hours_after_injury)]
    times = f"{_joined(hours)} hours after the injury" if hours else "a time given for that row"
    yield f"Each row holds only the EEG and the observations that existed by {times}."
    if undated:
        yield f"It is not known whether {_joined(undated)} had been learnt by then."
    if options.window_hours:
        yield f"Recent measures pool the last {options.window_hours:g} hours of monitoring."
    if options.max_age_days is not None:
        yield f"Recordings older than {options.max_age_days:g} days were not used."
    for what, status in (("Recordings", options.qc), ("Components", options.component_qc)):
        if status != "any":
            warned = " or drew a warning" * (status == "pass")
            yield f"{what} that failed quality control{warned} were not used."
    if options.folds_by:
        yield f"Each fold holds one {options.folds_by}."
    elif options.folds:
        yield f"People were dealt into {options.folds} folds, and no one is in two."


def _span(window_ms: Sequence[float]) -> str:
    return f"{window_ms[0]:g} to {window_ms[1]:g} ms"


def _joined(items: Sequence[str], word: str = "and") -> str:
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
