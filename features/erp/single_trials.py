"""A component in single trials and in single blocks."""

import numpy as np

from features.erp.analysis import Analysis
from features.erp.waves import Wave
from features.signals import Row, Tables


def single_trial_tables(analysis: Analysis) -> Tables:
    parent = analysis.waves[0]
    has_site = analysis.site in parent.sites
    return {
        "trial_amplitudes": _trial_amplitudes(analysis, analysis.scored),
        "block_peaks": _block_peaks(analysis, parent.at(analysis.site)) if has_site else [],
    }


def _trial_amplitudes(analysis: Analysis, scored: Wave) -> list[Row]:
    """Each accepted trial's window mean; contra minus ipsi for a lateralized component."""
    if analysis.site not in scored.sites:
        return []
    if analysis.component.lateralized:
        weights = {name: 2 * each for name, each in scored.at(analysis.site).weights.items()}
    else:
        own = np.abs(next(iter(scored.at(analysis.site).weights.values())))
        weights = dict.fromkeys(analysis.measured, own)
    means = analysis.window_means(Wave("", [analysis.site], weights).project(analysis.measured))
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
        scores = analysis.scores(epochs[blocks == block].mean(axis=0))
        peak = {name: scores[name][0] for name in ("peak_amplitude_uv", "peak_latency_ms")}
        rows.append({"block": int(block), "condition": parent.condition} | peak)
    return rows
