"""Rows that record what was done: trials, channels, cleaning and component settings."""

from collections import Counter
from dataclasses import asdict

import numpy as np
from scipy.signal import find_peaks

from features.background.excerpt import RATE_HZ
from features.background.montage import montage_of
from features.cleaning import mains
from features.cleaning.bad_channels import robust_sd
from features.cleaning.clean import Cleaned
from features.erp.waves import primary_site
from features.paradigms.model import MAIN
from features.paradigms.protocol import erp_core_differences
from features.positions import map_position, places_of
from features.prepare import Prepared
from features.reference import BIPOLAR, UNKNOWN, shared
from features.sampling import TimeAxis
from features.signals import Doubt, Row, Run, Tables, listing, run_starts_s
from features.timeline import Stretch, Timeline
from features.trials.behavior import behavior_row
from features.trials.epochs import LEAD_IN, cut
from features.trials.unused import unused_doubts

_ERP_CORE_RATE_HZ = 256
_BLINK_UV = 50
_BLINK_SDS = 5


def summary(recording: Prepared) -> Row:
    runs = recording.runs
    ends_s = [lag_s + run.spans[-1][1] for lag_s, run in zip(run_starts_s(runs), runs, strict=True)]
    row: Row = {
        "n_runs": len(runs),
        "elapsed_s": max(ends_s),
        "recorded_rate_hz": min(run.rate_hz for run in runs),
        "is_epoched": any(run.epoch_ms for run in runs),
    }
    mains_hz, mains_uv = _mains(recording)
    row |= {"mains_hz": mains_hz, "mains_uv": np.median([*mains_uv.values()]) if mains_uv else None}
    if not recording.paradigm.has_trials:
        return row | {
            "n_scalp_channels": len(_eeg_channels(runs[0])),
            "duration_s": sum(stop - start for run in runs for start, stop in run.spans),
            "rate_hz": RATE_HZ,
            "reference": BIPOLAR,
            "recorded_reference": shared(run.reference for run in runs) or UNKNOWN,
            "actual_reference": BIPOLAR,
        }
    cleaned, trials = recording.cleaned, recording.sets[MAIN].trials
    reference = recording.paradigm.cleaning.reference
    return row | {
        "n_scalp_channels": len(cleaned.sites),
        "duration_s": cleaned.wide.shape[1] / cleaned.timeline.rate_hz,
        "rate_hz": cleaned.timeline.rate_hz,
        "reference": reference if isinstance(reference, str) else "+".join(reference),
        "recorded_reference": cleaned.recorded_reference,
        "actual_reference": cleaned.reference,
        "event_source": listing(sorted({t.event.source for t in trials} - {""})) or None,
    }


def _eeg_channels(run: Run) -> dict[int, str]:
    return {
        index: each.name
        for index, each in enumerate(run.channels)
        if each.kind in ("scalp", "bipolar") and each.rate_hz == run.rate_hz
    }


def _mains(recording: Prepared) -> tuple[float | None, dict[str, float]]:
    """The hum's frequency, and its size by channel. At rest, the first minute stands for all."""
    if recording.paradigm.has_trials:
        return recording.cleaned.mains_hz, recording.cleaned.mains_uv
    run = recording.runs[0]
    names, (start_s, stop_s) = _eeg_channels(run), run.spans[0]
    if not names:
        return None, {}
    data = np.nan_to_num(
        run.read(list(names), start_s, min(stop_s, start_s + 60)), posinf=0, neginf=0
    )
    timeline = Timeline(run.rate_hz, [Stretch(0, 0, run.rate_hz, slice(0, data.shape[1]))])
    everywhere, always = (np.ones(size, dtype=bool) for size in data.shape)
    hum = mains.find(data, everywhere, timeline, always, recording.paradigm.cleaning.mains_hz)
    return min(hum.lines_hz, default=None), dict(
        zip(names.values(), hum.amplitudes_uv, strict=False)
    )


def trial_tables(recording: Prepared) -> Tables:
    sets, events, paradigm = recording.sets, recording.events, recording.paradigm
    tables: Tables = {"epochs": [], "behavior": [], "trial_counts": [], "rejections": []}
    presented = {}
    for set_name, epoched in sets.items():
        tables["epochs"] += [
            {
                "epoch_set": set_name,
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
            for index, (trial, reason) in enumerate(
                zip(epoched.trials, epoched.reasons, strict=True)
            )
        ]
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


def channel_tables(recording: Prepared) -> Tables:
    runs, mains_uv = recording.runs, _mains(recording)[1]
    channels = {channel.name: channel for run in reversed(runs) for channel in run.channels}
    if recording.paradigm.has_trials:
        channels |= {k: v for k, v in recording.cleaned.channels.items() if k not in channels}
        used = recording.cleaned.sites
    else:
        used = [run.channels[index].name for run in runs for index in montage_of(run, ()).indices]
    places = places_of(channels.values())
    rows = [
        {
            "channel": name,
            "original_label": channel.label,
            "kind": channel.kind,
            "recorded_reference": channel.reference,
            "recorded_rate_hz": channel.rate_hz,
            "is_used": name in used,
            "mains_uv": mains_uv.get(name),
            "stands_in_mm": channel.stands_in_mm,
            **(map_position(places[name]) if name in places else {}),
        }
        for name, channel in channels.items()
    ]
    return {"channels": rows}


def cleaning_tables(recording: Prepared) -> Tables:
    thresholds = [row for epoched in recording.sets.values() for row in epoched.decisions]
    return {
        "cleaning_decisions": recording.cleaned.decisions + thresholds,
        "ica_components": recording.cleaned.ica_components,
        "blink_waveforms": _blink_rows(recording.cleaned),
    }


def doubt_tables(recording: Prepared) -> Tables:
    doubts = [*(doubt for run in recording.runs for doubt in run.doubts), *recording.doubts]
    doubts += _trial_doubts(recording) if recording.paradigm.has_trials else []
    return {"doubts": [asdict(doubt) for doubt in dict.fromkeys(doubts)]}


def _trial_doubts(recording: Prepared) -> list[Doubt]:
    doubts = [
        *recording.cleaned.doubts,
        *unused_doubts([event for each in recording.events for event in each], recording.paradigm),
    ]
    main = recording.sets[MAIN]
    if main.clipped:
        channels = listing(f"{name} ({n})" for name, n in Counter(main.clipped).most_common())
        n_lost = (main.reasons == "clipped").sum()
        finding = f"{n_lost} trials were rejected for clipping at the end of the range: {channels}"
        doubts.append(Doubt("clipping", finding))
    if n_cut := (main.reasons == "edge_or_gap").sum():
        finding = f"{n_cut} trials reach a break or an end of the signal, and were left out"
        doubts.append(Doubt("edge_or_gap", finding, "note"))
    if n_outside := (main.reasons == "outside_recording").sum():
        doubts.append(Doubt("outside_recording", f"{n_outside} trials lie outside the signal"))
    return doubts


def _blink_rows(cleaned: Cleaned) -> list[Row]:
    """Average the vertical eye channel around its large peaks, before and after correction."""
    if "blink" not in cleaned.eyes or not cleaned.has_ica:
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


def component_tables(recording: Prepared) -> Tables:
    paradigm, cleaned = recording.paradigm, recording.cleaned
    untested = [
        t for t in paradigm.artifacts.values() if t.channels not in ("scalp", "all", *cleaned.eyes)
    ]
    stand_ins = {k for k, v in cleaned.channels.items() if v.stands_in_mm is not None}
    departures = {
        "sampling rate": cleaned.timeline.rate_hz != _ERP_CORE_RATE_HZ,
        "ocular correction": not cleaned.has_ica,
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
