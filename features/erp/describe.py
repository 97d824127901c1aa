"""Rows that record what was done to a recording with trials."""

from collections import Counter

import numpy as np
from scipy.signal import find_peaks

from features import describe
from features.cleaning.bad_channels import robust_sd
from features.cleaning.clean import Cleaned
from features.erp.waves import primary_site
from features.paradigms.model import MAIN
from features.paradigms.protocol import erp_core_differences
from features.prepare import Prepared
from features.sampling import TimeAxis
from features.signals import Finding, Row, Tables, counted, listing
from features.trials.behavior import behavior_row
from features.trials.entangled import entangled_findings
from features.trials.epochs import LEAD_IN, Epoched, cut
from features.trials.unused import unused_findings

_ERP_CORE_RATE_HZ = 256
_BLINK_UV = 50
_BLINK_SDS = 5


def overview_tables(recording: Prepared) -> Tables:
    cleaned, report, trials = recording.cleaned, recording.report, recording.sets[MAIN].trials
    reference = recording.paradigm.cleaning.reference
    summary = {
        "n_scalp_channels": len(cleaned.sites),
        "duration_s": cleaned.wide.shape[1] / cleaned.timeline.rate_hz,
        "rate_hz": cleaned.timeline.rate_hz,
        "reference": reference if isinstance(reference, str) else "+".join(reference),
        "recorded_reference": report.recorded_reference,
        "actual_reference": cleaned.reference,
        "event_source": listing(sorted({t.event.source for t in trials} - {""})) or None,
    }
    return {
        "recordings": [describe.summary(recording, report.mains_hz, report.mains_uv) | summary],
        "channels": describe.channel_rows(
            recording, cleaned.sites, report.mains_uv, cleaned.channels
        ),
        "doubts": describe.finding_rows(recording, *_trial_findings(recording)),
    }


def epoch_rows(epoched: Epoched) -> list[Row]:
    return [
        {
            "epoch_set": epoched.settings.name,
            "trial": index + 1,
            "run": trial.run + 1,
            "block": trial.event.block,
            "condition": trial.condition,
            "onset_s": trial.event.onset_s,
            "is_lead_in": trial.event.is_lead_in,
            "is_accepted": not reason,
            "reject_reason": reason or None,
            "rt_ms": trial.rt_ms,
        }
        for index, (trial, reason) in enumerate(zip(epoched.trials, epoched.reasons, strict=True))
    ]


def trial_tables(recording: Prepared) -> Tables:
    sets, events, paradigm = recording.sets, recording.events, recording.paradigm
    tables: Tables = {"epochs": [], "behavior": [], "trial_counts": [], "rejections": []}
    presented = {}
    for set_name, epoched in sets.items():
        tables["epochs"] += epoch_rows(epoched)
        tables["rejections"] += [
            {"epoch_set": set_name, "test": name} | screening.row()
            for name, screening in epoched.screenings.items()
        ]
        for name in epoched.settings.conditions:
            tables["behavior"].append(behavior_row(events, epoched, name, paradigm))
            presented[set_name, name] = tables["behavior"][-1]["n_presented"]
    for component in paradigm.components:
        epoched = sets[paradigm.epoch_set(component).name]
        tables["trial_counts"] += [
            {
                "component": component,
                "condition": name,
                "n_presented": presented[epoched.settings.name, name],
                "n_binned": int(epoched.binned(name).sum()),
                "n_lead_in": int((epoched.binned(name) & (epoched.reasons == LEAD_IN)).sum()),
                "n_accepted": int(epoched.accepted(name).sum()),
                "n_required": paradigm.exclusion.min_trials.get(name),
            }
            for name in epoched.settings.conditions
        ]
    return tables


def cleaning_tables(recording: Prepared) -> Tables:
    thresholds = [row for epoched in recording.sets.values() for row in epoched.decisions]
    return {
        "cleaning_decisions": recording.report.decisions + thresholds,
        "ica_components": recording.report.ica_components,
        "blink_waveforms": _blink_rows(recording.cleaned) if recording.report.has_ica else [],
    }


def _trial_findings(recording: Prepared) -> list[Finding]:
    findings = [
        *recording.report.findings,
        *entangled_findings(recording.sets, recording.paradigm),
        *unused_findings(
            [event for each in recording.events for event in each], recording.paradigm
        ),
    ]
    main = recording.sets[MAIN]
    if main.clipped:
        channels = listing(f"{name} ({n})" for name, n in Counter(main.clipped).most_common())
        n_lost = (main.reasons == "clipped").sum()
        lost = counted(n_lost, "trial was", "trials were")
        sentence = f"{lost} rejected for clipping at the end of the range: {channels}"
        findings.append(Finding("clipping", sentence, about=", ".join(main.clipped)))
    if n_cut := (main.reasons == "edge_or_gap").sum():
        cut = counted(n_cut, "trial was", "trials were")
        sentence = f"{cut} left out for reaching a break or an end of the signal"
        findings.append(Finding("edge_or_gap", sentence, "note"))
    if n_outside := (main.reasons == "outside_recording").sum():
        sentence = f"{counted(n_outside, 'trial lies', 'trials lie')} outside the signal"
        findings.append(Finding("outside_recording", sentence))
    return findings


def _blink_rows(cleaned: Cleaned) -> list[Row]:
    """Average the vertical eye channel around its large peaks, before and after correction."""
    if "blink" not in cleaned.eyes:
        return []
    axis = TimeAxis.spanning((-400, 600), cleaned.timeline.rate_hz)
    eye = cleaned.eyes["blink"][0]
    upright = eye * np.sign(np.mean(eye * np.abs(eye)))
    height_uv = max(_BLINK_UV, _BLINK_SDS * robust_sd(eye))
    peaks, _ = find_peaks(upright, height=height_uv, distance=axis.size)
    peaks = peaks[cleaned.timeline.holds(peaks, axis.first, axis.last)]
    if len(peaks) == 0:
        return []
    before, after = (
        cut(cleaned.eyes[name], peaks, axis, axis.window((-400, -250))).mean(axis=0)[0]
        for name in ("blink", "corrected_blink")
    )
    shared = {"n_blinks": len(peaks), "start_ms": axis.times_ms[0], "rate_hz": axis.rate_hz}
    return [shared | {"before_uv": before, "after_uv": after}]


def definition_tables(recording: Prepared) -> Tables:
    paradigm, cleaned = recording.paradigm, recording.cleaned
    untested = [
        t for t in paradigm.artifacts.values() if t.channels not in ("scalp", "all", *cleaned.eyes)
    ]
    stand_ins = {k for k, v in cleaned.channels.items() if v.stands_in_mm is not None}
    departures = {
        "sampling rate": cleaned.timeline.rate_hz != _ERP_CORE_RATE_HZ,
        "ocular correction": not recording.report.has_ica,
        "artifact rejection": bool(untested),
    }
    rows = []
    for position, (name, component) in enumerate(paradigm.components.items()):
        epoch_set, contrast = paradigm.epoch_set(name), paradigm.contrast(name) or (None, None)
        if (differences := erp_core_differences(paradigm, name)) is not None:
            reference = () if isinstance(wanted := paradigm.cleaning.reference, str) else wanted
            departures["nearest electrodes"] = not stand_ins.isdisjoint(
                [*component.sites, *reference]
            )
            found = (aspect for aspect, differs in departures.items() if differs)
            differences = list(dict.fromkeys([*differences, *found]))
        rows.append(
            {
                "component": name,
                "position": position + 1,
                "epoch_set": epoch_set.name,
                "locked_to": epoch_set.epochs.locked_to,
                "site": primary_site(component),
                "window_start_ms": component.window_ms[0],
                "window_end_ms": component.window_ms[1],
                "epoch_start_ms": epoch_set.epochs.window_ms[0],
                "epoch_end_ms": epoch_set.epochs.window_ms[1],
                "baseline_start_ms": epoch_set.epochs.baseline_ms[0],
                "baseline_end_ms": epoch_set.epochs.baseline_ms[1],
                "polarity": component.polarity,
                "is_lateralized": component.lateralized,
                "scored_condition": paradigm.scored_condition(name),
                "first_condition": contrast[0],
                "second_condition": contrast[1],
                "erp_core_differences": differences,
                "min_tested_trials": paradigm.detection.min_trials,
                **paradigm.exclusion.model_dump(exclude={"min_trials"}),
            }
        )
    return {"components": rows}
