"""Draft a paradigm from what a folder's recordings hold, with a comment on every guess."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from features import reference
from features.labels import RESPONSE, is_code
from features.positions import places_of, positions, with_stand_ins
from features.signals import Run, counted, listing
from features.trials.unused import FREQUENT
from pipelines.discovery.bids import entities
from pipelines.inspection import Inspection
from warehouse.errors import WarehouseError

_RESPONSE_WORD = re.compile(
    r".*(resp|button|press|click|answer).*|rt|key.*|r\d+|(in)?correct|hit|miss"
)
_HOUSEKEEPING = re.compile(r".*(fix|start|stop|begin|pause|block|feedback|impedance|sync).*|end.*")
_MAX_CONDITIONS = 30
_LONGEST_RT_S, _RT_SPREAD_S = 1.5, 0.03


def starter_paradigm(inspections: Sequence[Inspection], name: str) -> str:
    """Draft a file for all recordings of the first task that no paradigm claims."""
    readable = sorted((each for each in inspections if each.run), key=lambda e: bool(e.source))
    if not readable:
        raise WarehouseError("No file could be read, so there is nothing to draft a paradigm from.")
    task = entities(readable[0].path.name).get("task")
    runs = [e.run for e in readable if e.run and entities(e.path.name).get("task") == task]
    lines = [
        f"# Drafted from {len(runs)} file{'s' * (len(runs) > 1)}. Check each guess.",
        f"name = {_quoted(name)}",
        'extends = "oddball"',
        *([f"tasks = [{_quoted(task)}]"] if task else []),
    ]
    parts = (lines, _conditions(runs), _cleaning(runs), _component(runs))
    return "\n\n".join("\n".join(part) for part in parts) + "\n"


def _conditions(runs: Sequence[Run]) -> list[str]:
    events = [event for run in runs for event in run.events if event.code]
    counts = Counter(event.code for event in events if not event.is_context)
    responses = _responses(runs)
    # Rare text may be a note that names the patient, so it is never written.
    frequent = [code for code, n in counts.most_common() if n >= FREQUENT * max(len(runs) / 2, 1)]
    stimuli = [c for c in frequent if c not in responses and not _HOUSEKEEPING.fullmatch(c)]
    stimuli = stimuli[:_MAX_CONDITIONS]
    sources = listing(sorted({event.source for event in events}))
    lines = [f"# Events come from {sources}."] if stimuli else ["# No likely stimulus was found."]
    lines += [
        "# A guess: the difference is the rarest stimulus minus the commonest. Reorder and rename.",
        "[conditions]",
    ]
    for code in dict.fromkeys([*stimuli[-1:], *stimuli]):
        label = (
            f"code_{code}" if is_code(code) else re.sub("^(difference|.*lateral)$", r"\1s", code)
        )
        key = label if re.fullmatch(r"[a-z\d_]+", label) else _quoted(label[:70])
        lines.append(f"{key} = [{_code(code)}]  # {counted(counts[code], 'event')}")
    lines += [] if stimuli else ["target = [1]"]
    if others := [code for code in frequent if code not in stimuli and code not in responses]:
        lines.append(f"# Left out: {listing(map(_code, others), 12)}")
    if pressed := [code for code in responses if is_code(code) or counts[code] >= FREQUENT]:
        lines += ["", "# A guess, from their names or from how they follow the stimuli."]
        lines += ["[responses]", f"press = [{', '.join(map(_code, sorted(pressed)))}]"]
    return lines


def _responses(runs: Sequence[Run]) -> set[str]:
    """A response comes soon after another kind of event, at a time that varies, and then a wait."""
    found, gaps_s = set(), defaultdict(list)
    for run in runs:
        events = sorted((e for e in run.events if e.code), key=lambda event: event.onset_s)
        found |= {
            e.code
            for e in events
            if RESPONSE in e.labels or any(map(_RESPONSE_WORD.fullmatch, e.labels))
        }
        for before, event, after in zip(events, events[1:], events[2:], strict=False):
            lags_s = (event.onset_s - before.onset_s, after.onset_s - event.onset_s)
            gaps_s[event.code].append((*lags_s, before.code == event.code))
    for code, rows in gaps_s.items():
        since_s, until_s, is_repeat = np.array(rows).T
        low, usual, high = np.quantile(since_s, [0.25, 0.5, 0.75])
        is_soon = usual < min(_LONGEST_RT_S, 0.8 * np.median(until_s))
        if (
            len(rows) >= FREQUENT
            and is_soon
            and high - low > _RT_SPREAD_S
            and is_repeat.mean() < 0.1
        ):
            found.add(code)
    return found


def _cleaning(runs: Sequence[Run]) -> list[str]:
    recorded, sites = reference.shared(run.reference for run in runs), _shared_sites(runs)
    value, why = '"recorded"', f"the files are against {recorded}"
    if recorded is None:
        why = "the files do not say what they are against"
    elif recorded in (reference.NONE, reference.MIXED):
        pairs = (["M1", "M2"], ["TP9", "TP10"], ["P9", "P10"])
        value = json.dumps(next((pair for pair in pairs if set(pair) <= set(sites)), "average"))
        why = "the files have no real reference in common"
    return [
        "[cleaning]",
        f"reference = {value}  # a guess: {why}",
        'reject_peak_to_peak_uv = "auto"  # a threshold suited to each recording; or give µV',
    ]


def _component(runs: Sequence[Run]) -> list[str]:
    sites, places = _shared_sites(runs), places_of(runs[0].channels)
    placed = [site for site in sites if site in places]
    if "Pz" in sites or not sites:
        site, why = "Pz", "the usual site of a P3"
    elif "Pz" in [each.name for each in with_stand_ins(runs[0].channels, ["Pz"])]:
        site, why = "Pz", "the usual site of a P3, for which the nearest electrode stands in"
    elif placed:
        site = max(placed, key=lambda name: float(places[name] @ positions()["Pz"]))
        why = "the nearest to Pz, which is missing"
    else:
        site, why = sites[0], "only the first channel; channels.montage would place them"
    return [
        f"# Sites in every file: {listing(sites, 64)}",
        "[components.P3]",
        f"sites = [{_quoted(site)}]  # a guess: {why}",
        "window_ms = [300, 600]",
        'polarity = "positive"',
    ]


def _shared_sites(runs: Sequence[Run]) -> list[str]:
    named = [[each.name for each in run.channels if each.kind == "scalp"] for run in runs]
    return [name for name in named[0] if all(name in each for each in named)]


def _code(code: str) -> str:
    return code if re.fullmatch(r"-?\d+", code, re.ASCII) else _quoted(code)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
