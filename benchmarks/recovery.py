"""How the two GFP recovery rules depend on trial count, for a simulated response."""

import numpy as np
import polars as pl

from benchmarks.simulated import analyse
from features.paradigms.resolve import builtin
from pipelines.simulation.head import CLINICAL_CHANNELS, background, topography
from pipelines.simulation.tasks import Simulated

RATE_HZ = 128
PEAK_MS, END_MS = 350, 250


def recoveries(n_trials, n_recordings):
    """A response of 20 µV at Pz that falls, as a quarter sine, to nothing 250 ms after its peak."""
    lags_ms = 1000 * np.arange(RATE_HZ) / RATE_HZ - PEAK_MS
    shape = 20 * np.cos(np.pi / 2 * np.clip(lags_ms / np.where(lags_ms < 0, 150, END_MS), -1, 1))
    settings = builtin("gonogo")
    settings = settings.model_copy(
        update={"min_trials": 0, "components": {"P3b": settings.components["P3b"]}}
    )
    rows = []
    for seed in range(n_recordings):
        rng = np.random.default_rng([n_trials, seed])
        samples = (RATE_HZ * (3 + rng.uniform(1.8, 2.2, n_trials).cumsum())).astype(int)
        data = background(CLINICAL_CHANNELS, samples[-1] + 4 * RATE_HZ, RATE_HZ, 8, rng)
        for sample in samples:
            data[:, sample : sample + RATE_HZ] += np.outer(
                topography(CLINICAL_CHANNELS, "Pz"), shape
            )
        session = Simulated(
            CLINICAL_CHANNELS, data, RATE_HZ, [(s / RATE_HZ, "go") for s in samples]
        )
        rows.append(analyse(session, settings)["gfp_recovery"][0])
    return pl.DataFrame(rows)


def run(_):
    for n_trials in (15, 30, 60, 120, 240):
        rows = recoveries(n_trials, 40)
        found = [
            f"{rows[f'{rule}has_recovered'].sum()} of 40 recover, "
            f"median {rows[f'{rule}recovery_ms'].median()} ms"
            for rule in ("", "noise_floor_")
        ]
        print(f"{n_trials:>3} trials. Baseline rule: {found[0]}. Noise floor: {found[1]}.")
