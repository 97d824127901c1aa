"""All rows that describe one component: measures, noise, waveforms and its test."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from features.cleaning import filters
from features.cleaning.clean import Cleaned
from features.erp import detection, measures, waves
from features.erp.spectrum import amplitude_spectrum
from features.erp.waves import Trials, Wave
from features.paradigms.model import Component, Paradigm
from features.signals import Floats, Row, Tables
from features.trials.epochs import Epoched, cut

N_BOOTSTRAPS = 1000
_ONSET_LEAD_MS = 100
_BOOTSTRAPPED = ("peak_amplitude_uv", "peak_latency_ms", "area_latency_ms", "onset_latency_ms")


@dataclass(frozen=True)
class Analysis:
    """One component of one recording."""

    name: str
    paradigm: Paradigm
    cleaned: Cleaned
    epoched: Epoched

    @property
    def component(self) -> Component:
        return self.paradigm.components[self.name]

    @property
    def site(self) -> str:
        return waves.primary_site(self.component)

    @property
    def window(self) -> slice:
        return self.epoched.axis.window(self.component.window_ms)

    @property
    def lowpasses_averages(self) -> bool:
        return self.paradigm.cleaning.lowpass_on == "averages"

    @cached_property
    def wide(self) -> Trials:
        return self._accepted(self.cleaned.wide)

    @cached_property
    def measured(self) -> Trials:
        return self.wide if self.lowpasses_averages else self._accepted(self.cleaned.narrow)

    def smooth(self, averages: Floats) -> Floats:
        """Return averages of `measured` trials as peaks are measured on them: low-passed."""
        if not self.lowpasses_averages:
            return averages
        smoothed = filters.lowpass(averages, self.epoched.axis.rate_hz, self.paradigm.cleaning)
        return smoothed - smoothed[:, self.epoched.baseline].mean(axis=1, keepdims=True)

    def obstacle(self, wave: Wave) -> str | None:
        """Say why a wave cannot be measured at the component's own site, if so."""
        for site in self.component.sites:
            if site not in self.cleaned.sites:
                return f"{site} is {self.cleaned.unusable.get(site, 'not in the recording')}"
        if (
            set(self.component.sites) == set(self.paradigm.cleaning.reference)
            and "/" not in self.site
        ):
            return f"{self.site} is the reference, so it is zero by definition"
        return self.lacks_trials(wave)

    def lacks_trials(self, wave: Wave) -> str | None:
        for name in wave.weights:
            if not self.epoched.accepted(name).any():
                n_binned = self.epoched.binned(name).sum()
                return (
                    f"all {n_binned} {name} trials were rejected"
                    if n_binned
                    else f"no {name} trials"
                )
        return None

    def _accepted(self, data: Floats) -> Trials:
        epoched = self.epoched
        return {
            name: cut(data, epoched.samples[epoched.accepted(name)], epoched.axis, epoched.baseline)
            for name in epoched.settings.conditions
        }


def component_tables(analysis: Analysis, rng: np.random.Generator) -> Tables:
    tables: Tables = defaultdict(list)
    scored = analysis.paradigm.scored_condition(analysis.name)
    for wave in waves.component_waves(
        analysis.component,
        analysis.epoched.settings.conditions,
        analysis.paradigm.contrast(analysis.name),
        analysis.cleaned.sites,
    ):
        # A lateralized component's left and right parents have no pair of sites to stand at.
        has_primary = not analysis.component.lateralized or len(wave.weights) > 1
        for table, rows in _wave_tables(analysis, wave, has_primary, rng).items():
            tables[table] += [{"condition": wave.condition} | row for row in rows]
        if wave.condition == scored:
            tables["detections"] = [{"site": analysis.site} | _detection(analysis, wave, rng)]
            tables["trial_amplitudes"] = _trial_amplitudes(analysis, wave)
        if wave.condition == next(iter(analysis.measured)) and analysis.site in wave.sites:
            tables["block_peaks"] = _block_peaks(analysis, wave.at(analysis.site))
    sites = analysis.component.sites
    spectrum = {"n_segments": 0, "null_reason": f"{analysis.site} is not available"}
    if set(sites) <= set(analysis.cleaned.sites):
        spectrum = amplitude_spectrum(analysis.cleaned, sites)
    tables["spectra"] = [{"site": analysis.site} | spectrum]
    return {
        name: [{"component": analysis.name} | row for row in rows] for name, rows in tables.items()
    }


def _wave_tables(
    analysis: Analysis, wave: Wave, has_primary: bool, rng: np.random.Generator
) -> Tables:
    rows: dict[str, Row] = {site: {} for site in wave.sites}
    tables: Tables = {}
    if reason := analysis.lacks_trials(wave):
        rows = {site: {"null_reason": reason} for site in wave.sites}
    elif wave.sites:
        parts = wave.project(analysis.measured)
        rows = dict(zip(wave.sites, _measure_sites(analysis, parts), strict=True))
        tables["waveforms"] = _waveforms(analysis, wave, parts)
    if has_primary and (reason := analysis.obstacle(wave)):
        rows[analysis.site] = {"null_reason": reason}
        tables["noise_metrics"] = [
            {"site": analysis.site, "is_lowpassed": each, "null_reason": reason}
            for each in (False, True)
        ]
    elif has_primary:
        rows[analysis.site] |= _bootstrapped_sme(analysis, wave.at(analysis.site), rng)
        tables["noise_metrics"] = _noise(analysis, wave.at(analysis.site))
    n_trials = sum(len(analysis.measured[name]) for name in wave.weights)
    tables["erp_measures"] = [
        {"site": site, "is_primary_site": site == analysis.site, "n_trials": n_trials} | row
        for site, row in rows.items()
    ]
    return tables


def _scores(analysis: Analysis, averages: Floats) -> dict[str, np.typing.NDArray[Any]]:
    """Measure averages (any number, by samples)."""
    component, axis, window = analysis.component, analysis.epoched.axis, analysis.window
    start_ms, stop_ms = component.window_ms
    onset_window = axis.window(component.onset_window_ms or (start_ms - _ONSET_LEAD_MS, stop_ms))
    smooth = analysis.smooth(averages)
    peaks = measures.local_peak(component.sign * smooth, window)
    positions = {
        "peak_latency_ms": peaks.index,
        "area_latency_ms": measures.area_midpoint_erplab(component.sign * averages, window),
        "interpolated_area_latency_ms": measures.area_midpoint(component.sign * averages, window),
        "onset_latency_ms": measures.onset(
            component.sign * smooth, onset_window, is_positive=component.sign > 0
        ),
    }
    return {
        "mean_amplitude_uv": averages[:, window].mean(axis=1),
        "peak_amplitude_uv": smooth[np.arange(len(smooth)), peaks.index],
        "is_local_peak": peaks.is_local,
        "is_peak_at_edge": np.isin(peaks.index, (window.start, window.stop - 1)),
        **{name: (index + axis.first) * 1000 / axis.rate_hz for name, index in positions.items()},
    }


def _window_means(analysis: Analysis, parts: Trials) -> Trials:
    return {k: part[..., analysis.window].mean(-1, dtype=np.float64) for k, part in parts.items()}


def _measure_sites(analysis: Analysis, parts: Trials) -> list[Row]:
    scores = _scores(analysis, waves.average(parts))
    scores["sme_uv"] = waves.standard_error(_window_means(analysis, parts))
    undefined = {
        "area_latency_ms": f"no {analysis.component.polarity} area in the window",
        "onset_latency_ms": "the wave does not fall to half its peak within the onset window",
        "sme_uv": "one trial gives no SME",
    }
    columns = (values.tolist() for values in scores.values())
    rows = [dict(zip(scores, values, strict=True)) for values in zip(*columns, strict=True)]
    for row in rows:
        reasons = [reason for name, reason in undefined.items() if np.isnan(row[name])]
        row["null_reason"] = "; ".join(reasons) or None
    return rows


def _bootstrapped_sme(analysis: Analysis, wave: Wave, rng: np.random.Generator) -> Row:
    parts = wave.project(analysis.measured)
    if min(map(len, parts.values())) < 2:
        return {}
    scores = _scores(analysis, waves.bootstrap(parts, N_BOOTSTRAPS, rng))
    row = {}
    for name in _BOOTSTRAPPED:
        defined = scores[name][np.isfinite(scores[name])]
        measure, unit = name.rsplit("_", 1)
        # The spread of a minority of draws would understate how little is known.
        if len(defined) >= N_BOOTSTRAPS / 2:
            row[f"{measure}_sme_{unit}"] = defined.std(ddof=1)
    return row


def _waveforms(analysis: Analysis, wave: Wave, parts: Trials) -> list[Row]:
    axis = analysis.epoched.axis
    averages = waves.average(parts)
    rows = [
        {
            "site": site,
            "is_primary_site": site == analysis.site,
            "start_ms": axis.times_ms[0],
            "rate_hz": axis.rate_hz,
            "amplitude_uv": averages[index],
        }
        for index, site in enumerate(wave.sites)
    ]
    if analysis.site in wave.sites:
        index = wave.sites.index(analysis.site)
        own = {name: part[:, [index]] for name, part in parts.items()}
        rows[index]["lowpassed_uv"] = analysis.smooth(averages[[index]])[0]
        if min(map(len, own.values())) > 1:
            rows[index]["sem_uv"] = waves.standard_error(own)[0]
            rows[index]["plus_minus_uv"] = analysis.smooth(waves.plus_minus(own))[0]
    return rows


def _noise(analysis: Analysis, wave: Wave) -> list[Row]:
    wide, measured = wave.project(analysis.wide), wave.project(analysis.measured)
    rows = []
    for is_lowpassed, parts in ((False, wide), (True, measured)):
        pair = np.vstack([waves.average(parts), waves.plus_minus(parts)])
        average, plus_minus = analysis.smooth(pair) if is_lowpassed else pair
        baseline, window = average[analysis.epoched.baseline], plus_minus[analysis.window]
        is_defined = min(len(baseline), len(window)) > 1
        window_sd = window.std(ddof=1) if is_defined else np.nan
        rows.append(
            {
                "site": analysis.site,
                "is_lowpassed": is_lowpassed,
                "baseline_sd_uv": baseline.std(ddof=1) if is_defined else None,
                "window_sd_uv": window_sd,
                "null_reason": "too few trials or samples" if np.isnan(window_sd) else None,
            }
        )
    return rows


def _trial_amplitudes(analysis: Analysis, scored: Wave) -> list[Row]:
    """Each accepted trial's window mean; contra minus ipsi for a lateralized component."""
    if analysis.site not in scored.sites:
        return []
    if analysis.component.lateralized:
        weights = {name: 2 * each for name, each in scored.at(analysis.site).weights.items()}
    else:
        own = np.abs(next(iter(scored.at(analysis.site).weights.values())))
        weights = dict.fromkeys(analysis.measured, own)
    means = _window_means(analysis, Wave("", [analysis.site], weights).project(analysis.measured))
    return [
        {
            "epoch_set": analysis.epoched.settings.name,
            "trial": int(index) + 1,
            "condition": name,
            "mean_amplitude_uv": value,
        }
        for name, values in means.items()
        for index, value in zip(
            np.flatnonzero(analysis.epoched.accepted(name)), values[:, 0].tolist(), strict=True
        )
    ]


def _block_peaks(analysis: Analysis, parent: Wave) -> list[Row]:
    (epochs,) = parent.project(analysis.measured).values()
    blocks = np.array(
        [t.event.block or 0 for t in analysis.epoched.accepted_trials(parent.condition)]
    )
    rows = []
    for block in np.unique(blocks[blocks > 0]):
        scores = _scores(analysis, epochs[blocks == block].mean(axis=0))
        peak = {name: scores[name][0] for name in ("peak_amplitude_uv", "peak_latency_ms")}
        rows.append({"block": int(block), "condition": parent.condition} | peak)
    return rows


def _detection(analysis: Analysis, wave: Wave, rng: np.random.Generator) -> Row:
    row = {"condition": wave.condition}
    if reason := analysis.obstacle(wave):
        return row | {"null_reason": reason}
    parts, blocks = [], []
    means = _window_means(analysis, wave.at(analysis.site).project(analysis.measured))
    for name, values in means.items():
        trials = analysis.epoched.accepted_trials(name)
        # A lead-in standard could never have been rare, so it is not exchangeable with one.
        is_tested = np.array([len(means) == 1 or not trial.event.is_lead_in for trial in trials])
        if is_tested.sum() < (needed := analysis.paradigm.detection.min_trials):
            return row | {
                "null_reason": f"{is_tested.sum()} {name} trials, and {needed} are needed"
            }
        parts.append(values[is_tested, 0])
        blocks.append(np.array([trial.event.block or trial.run for trial in trials])[is_tested])
    if len(blocks) == 2 and not np.intersect1d(*blocks).size:
        return row | {"null_reason": "the conditions never share a run, so none can be shuffled"}
    return row | detection.assess(parts, blocks, analysis.component.sign, rng)
