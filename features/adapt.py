"""Fit a paradigm and a recording to each other, and say what that took."""

from collections.abc import Sequence
from dataclasses import replace

from features.command.laplacian import NEIGHBOURS
from features.errors import RecordingError
from features.paradigms.model import Paradigm
from features.positions import with_stand_ins
from features.sampling import round_half_away
from features.signals import Finding, Run, Span, listing

_SHORTEST_BASELINE_MS = 20


def with_sites(run: Run, paradigm: Paradigm) -> Run:
    """On a cap without 10-20 names, let the nearest electrodes stand in for the paradigm's."""
    wavelet_sites = paradigm.wavelet.sites if paradigm.wavelet.enabled else ()
    grid = NEIGHBOURS if paradigm.kind == "command" else ()
    channels = with_stand_ins(run.channels, {*paradigm.needed_sites, *wavelet_sites, *grid})
    names = {old.name: new.name for old, new in zip(run.channels, channels, strict=True)}
    run = replace(run, channels=channels, reference=names.get(run.reference or "", run.reference))
    found = [
        f"{each.label} for {each.name} ({each.stands_in_mm:.0f} mm away)"
        for each in channels
        if each.stands_in_mm is not None
    ]
    sentence = f"the nearest electrode stands in: {listing(found)}"
    return run.noting(Finding("nearest_electrode", sentence, "note")) if found else run


def adapted(paradigm: Paradigm, runs: Sequence[Run]) -> tuple[Paradigm, list[Finding]]:
    findings = []
    if paradigm.cleaning.reference == "recorded" and any(run.asks_for_average for run in runs):
        paradigm = _with_cleaning(paradigm, reference="average")
        sentence = "the file's pending average reference was applied"
        findings.append(Finding("pending_average", sentence, "note"))
    if not any(run.epoch_ms for run in runs):
        return paradigm, findings
    if not all(run.epoch_ms for run in runs):
        raise RecordingError("some of its runs are epoched and some are not. Ingest them apart.")
    return _for_epochs(paradigm, runs, findings), findings


def _for_epochs(paradigm: Paradigm, runs: Sequence[Run], findings: list[Finding]) -> Paradigm:
    """Leave out the high-pass, which needs far longer signal, and keep within the file's epochs."""
    rate_hz = min(paradigm.cleaning.resample_hz or 1e9, *(run.rate_hz for run in runs))
    # Resampling can move time zero by half a sample.
    slack = any(run.rate_hz != rate_hz for run in runs)
    spans_ms = [run.epoch_ms for run in runs if run.epoch_ms]
    first, last = max(each[0] for each in spans_ms), min(each[1] for each in spans_ms)
    held_ms = (first + slack * 1000 / rate_hz, last - slack * 1000 / rate_hz)
    sentence = "the file is already epoched, so it was not high-passed again"
    findings.append(Finding("epoched", sentence, "note"))

    def within(name: str, span_ms: Span, shortest_ms: float) -> Span:
        own = (max(span_ms[0], held_ms[0]), min(span_ms[1], held_ms[1]))
        if own[1] - own[0] < shortest_ms:
            raise RecordingError(
                f"{runs[0].name} holds epochs from {first:.0f} to {last:.0f} ms, and {name} needs "
                f"{span_ms[0]:g} to {span_ms[1]:g} ms. Export longer epochs or the continuous "
                "recording, or change the paradigm's windows."
            )
        lost_ms = span_ms[1] - span_ms[0] - (own[1] - own[0])
        if round_half_away(lost_ms * rate_hz / 1000) > 2:
            sentence = (
                f"{name} was cut to {own[0]:.0f} to {own[1]:.0f} ms, to fit the file's epochs"
            )
            findings.append(Finding("short_epochs", sentence))
        return own

    epochs = {
        "window_ms": within("the epoch", paradigm.epochs.window_ms, _SHORTEST_BASELINE_MS),
        "baseline_ms": within("the baseline", paradigm.epochs.baseline_ms, _SHORTEST_BASELINE_MS),
    }
    components = {}
    for name, each in paradigm.components.items():
        within(name, each.window_ms, each.window_ms[1] - each.window_ms[0] - 2000 / rate_hz)
        own = {"epoch_ms": each.epoch_ms, "baseline_ms": each.baseline_ms}
        components[name] = each.model_copy(
            update={
                k: within(f"{name}'s {k}", v, _SHORTEST_BASELINE_MS) for k, v in own.items() if v
            }
        )
    if paradigm.epochs.locked_to == "stimulus" and any(
        each.preceded_by for own in paradigm.epoch_sets() for each in own.conditions.values()
    ):
        sentence = "preceded_by went by the order of the epochs, which is wrong if any were removed"
        findings.append(Finding("epoch_order", sentence))
    changes = {"epochs": paradigm.epochs.model_copy(update=epochs), "components": components}
    return _with_cleaning(paradigm.model_copy(update=changes), highpass_hz=None)


def _with_cleaning(paradigm: Paradigm, **changes: object) -> Paradigm:
    return paradigm.model_copy(update={"cleaning": paradigm.cleaning.model_copy(update=changes)})
