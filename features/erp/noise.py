"""ERP CORE's two measures of the noise that is left in an average."""

import numpy as np

from features.erp import waves
from features.erp.analysis import Analysis
from features.erp.waves import Wave
from features.signals import Row, Tables


def noise_tables(analysis: Analysis) -> Tables:
    rows, lost = [], analysis.lost_site
    place = {
        "site": analysis.site,
        "missing_site": None if lost in analysis.cleaned.unusable else lost,
    }
    for wave in analysis.primary_waves:
        if reason := analysis.obstacle(wave):
            own: list[Row] = [
                {"is_lowpassed": each, "null_reason": reason} for each in (False, True)
            ]
        else:
            own = _noise(analysis, wave.at(analysis.site))
        rows += [{"condition": wave.condition} | place | row for row in own]
    return {"noise_metrics": rows}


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
                "is_lowpassed": is_lowpassed,
                "baseline_sd_uv": baseline.std(ddof=1) if is_defined else None,
                "window_sd_uv": window_sd,
                "null_reason": "too few trials or samples" if np.isnan(window_sd) else None,
            }
        )
    return rows
