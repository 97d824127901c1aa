"""A component's averages at every site, and what is measured on them."""

from collections import defaultdict

import numpy as np

from features.erp import waves
from features.erp.analysis import Analysis
from features.erp.waves import Trials, Wave
from features.signals import Row, Tables

N_BOOTSTRAPS = 1000
_BOOTSTRAPPED = ("peak_amplitude_uv", "peak_latency_ms", "area_latency_ms", "onset_latency_ms")


def component_tables(analysis: Analysis) -> Tables:
    tables: Tables = defaultdict(list)
    for wave in analysis.waves:
        for table, rows in wave_tables(analysis, wave).items():
            tables[table] += [{"condition": wave.condition} | row for row in rows]
    return tables


def wave_tables(analysis: Analysis, wave: Wave) -> Tables:
    rows: dict[str, Row] = {site: {} for site in wave.sites}
    tables: Tables = {}
    if reason := analysis.lacks_trials(wave):
        rows = {site: {"null_reason": reason} for site in wave.sites}
    elif wave.sites:
        parts = wave.project(analysis.measured)
        rows = dict(zip(wave.sites, _measure_sites(analysis, parts), strict=True))
        tables["waveforms"] = _waveforms(analysis, wave, parts)
    if wave.condition in [each.condition for each in analysis.primary_waves]:
        if reason := analysis.obstacle(wave):
            rows[analysis.site] = {"null_reason": reason}
        else:
            rows[analysis.site] |= _bootstrapped_sme(analysis, wave.at(analysis.site))
    n_trials = sum(len(analysis.measured[name]) for name in wave.weights)
    tables["erp_measures"] = [
        {"site": site, "is_primary_site": site == analysis.site, "n_trials": n_trials} | row
        for site, row in rows.items()
    ]
    return tables


def _measure_sites(analysis: Analysis, parts: Trials) -> list[Row]:
    scores = analysis.scores(waves.average(parts))
    scores["sme_uv"] = waves.standard_error(analysis.window_means(parts))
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


def _bootstrapped_sme(analysis: Analysis, wave: Wave) -> Row:
    parts = wave.project(analysis.measured)
    if min(map(len, parts.values())) < 2:
        return {}
    scores = analysis.scores(waves.bootstrap(parts, N_BOOTSTRAPS, analysis.rng))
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
