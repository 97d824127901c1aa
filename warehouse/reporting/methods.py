"""A methods paragraph, written from the settings that were stored with each recording."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from warehouse.connection import Connection
from warehouse.training.manifest import Manifest

Settings = dict[str, Any]

_KAPPENMAN = "Kappenman et al., 2021"
_RUIJTER = "Ruijter et al., 2018"
_LUCK = "Luck et al., 2021"
_HIRSCH = "Hirsch et al., 2021"
_SITT = "Sitt et al., 2014"
_CLAASSEN = "Claassen et al., 2019"
_SOKOLIUK = "Sokoliuk et al., 2021"
_ICLABEL = "Pion-Tonachini et al., 2019"
REFERENCES = {
    _CLAASSEN: "New England Journal of Medicine 380, 2497",
    _HIRSCH: "The ACNS's standardized critical care EEG terminology, 2021 version",
    _KAPPENMAN: "NeuroImage 225, 117465",
    _LUCK: "Psychophysiology, doi:10.1111/psyp.13793",
    _ICLABEL: "NeuroImage, doi:10.1016/j.neuroimage.2019.05.026",
    _RUIJTER: "Clinical Neurophysiology, doi:10.1016/j.clinph.2018.04.745",
    _SITT: "Brain, doi:10.1093/brain/awu141",
    _SOKOLIUK: "Annals of Neurology 89, 646",
}
_OF_KIND = {
    "background": (
        "The background was measured in the 18-pair longitudinal bipolar montage at 125 Hz, in "
        "windows of five minutes, leaving out seconds with fewer than 12 clean pairs. Continuity "
        f"is the share of time that is not within ±5 µV for 0.5 s or more ({_RUIJTER}), and "
        "classes, periodic discharges and rhythmic delta are estimates after the ACNS's terms "
        f"({_HIRSCH}). Spectra are Welch's, in "
        f"Hann windows of 4 s; permutation entropy and wSMI follow {_SITT}."
    ),
    "command": (
        "Command following was tested by a permutation test of mu and beta power between paired "
        f"periods of keep and stop, corrected for drift, muscle and arousal (after {_CLAASSEN})."
    ),
    "tracking": (
        "Language tracking was tested by the phase consistency of trials at the word, phrase and "
        f"sentence rates, against random rotations of phase (after {_SOKOLIUK})."
    ),
}


def paragraph(built: Connection, saved: Manifest) -> tuple[str, list[str]]:
    """Return the text and its references. `built` holds the tables of matching.sql."""
    used = "from recordings semi join matches using (recording_id)"
    setups = built.execute(
        "select kind, any_value(paradigm_json), count(*), list(distinct actual_reference order by"
        f" actual_reference), list(distinct rate_hz order by rate_hz) {used}"
        " group by paradigm, settings_id, kind order by paradigm, settings_id"
    ).fetchall()
    made = built.execute(
        f"select distinct software, algorithm_version {used} order by all"
    ).fetchall()
    versions = _joined([f"{software} (algorithms {number})" for software, number in made], "or")
    sentences = [f"EEG was processed with {versions}." if made else "No recording was used."]
    for kind, text, n, references, rates_hz in setups:
        settings = json.loads(text or "{}")
        sentences.append(f"The paradigm {settings.get('name')} gave {n} recording{'s' * (n > 1)}.")
        if kind == "erp" and settings:
            sentences += _of_erps(settings, references, rates_hz)
        elif (own := _OF_KIND.get(kind)) and own not in sentences:
            sentences.append(own)
    text = " ".join([*sentences, *_of_rows(saved)])
    return text, [f"{short}. {full}." for short, full in REFERENCES.items() if short in text]


def _of_erps(settings: Settings, references: list[str], rates_hz: list[float]) -> Iterator[str]:
    cleaning, epochs = settings["cleaning"], settings["epochs"]
    rates = _joined([f"{hz:g}" for hz in rates_hz], "or")
    against = _joined(list(map(str, references)), "or")
    yield f"Their rate was {rates} Hz, and their reference {against}."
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
            f"So were components that ICLabel ({_ICLABEL}) classed as heart or muscle with a "
            f"probability of at least {cleaning['iclabel_min_probability']:g}."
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
    components = [_component(name, own) for name, own in settings["components"].items()]
    yield (
        f"The components were {_joined(components)}. They were measured as in ERP CORE "
        f"({_KAPPENMAN}), with their standardized measurement errors ({_LUCK}), and tested in "
        f"each recording by permutation, at a level of {settings['detection']['alpha']:g}."
    )


def _component(name: str, own: Settings) -> str:
    apart = [f"{k} {_span(own[f'{k}_ms'])}" for k in ("epoch", "baseline") if own.get(f"{k}_ms")]
    text = f"{name} at {'/'.join(own['sites'])} from {_span(own['window_ms'])}"
    return text + f" (with its own {_joined(apart)})" * bool(apart)


def _of_rows(saved: Manifest) -> Iterator[str]:
    options, hours = saved.options, [f"{each:g}" for each in sorted(saved.hours_after_injury)]
    times = f"{_joined(hours)} hours after the injury" if hours else "a time given for that row"
    yield f"Each row holds only what had been recorded or observed by {times}."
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
