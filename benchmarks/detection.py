"""The verdicts' false-positive rate, on simulated noise and on real EEG, and their power."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.stats import binomtest

from benchmarks.simulated import analyse, as_run
from features.erp import detection
from features.paradigms.resolve import builtin
from pipelines.discovery.scan import scan
from pipelines.discovery.sources import Choices
from pipelines.paradigm_files import load_paradigm
from pipelines.reading.runs import read_run
from pipelines.simulation import bedside
from pipelines.simulation.head import background
from pipelines.simulation.tasks import Simulated

DATA = Path(__file__).parents[2] / "shared" / "data"
SITES = ("Fz", "Cz", "Pz", "C3", "C4", "Oz")


def null_recording(seed, n_blocks=4):
    """A bedside session of simulated noise alone, 15 µV RMS, through the whole analysis."""
    rng = np.random.default_rng(seed)
    blocks = bedside.schedule(bedside.Setup(n_blocks=n_blocks, first_block_s=8), rng)
    tones = [each for block in blocks for each in zip(block.tones_s, block.labels, strict=True)]
    data = background(SITES, 128 * int(blocks[-1].end_s + 8), 128, 15, rng)
    run = as_run(Simulated(SITES, data, 128, tones))
    events = [
        replace(e, block=1 + i // 25, is_lead_in=i % 25 < 5) for i, e in enumerate(run.events)
    ]
    return analyse([replace(run, events=events)], builtin("bedside-oddball"), seed)


def relabelled_rate(n_shuffles, subject=""):
    """Call a random sixth of the real headband standards rare. Return the hits and the tests."""
    paradigm = load_paradigm(DATA / "paradigms/headband-oddball.toml")
    rng, p_values = np.random.default_rng(0), []
    for source in scan([DATA / "headband-bids"], Choices((paradigm,))).sources:
        if source.subject_id.startswith(subject):
            trials = _trials(analyse(list(map(read_run, source.runs)), paradigm), "standard")
            values, runs = (
                np.array([t[key] for t in trials]) for key in ("mean_amplitude_uv", "run")
            )
            for _ in range(n_shuffles):
                rare = rng.permutation(len(values)) < len(values) / 6
                parts, blocks = [values[rare], -values[~rare]], [runs[rare], runs[~rare]]
                p_values.append(detection.assess(parts, blocks, -1, rng)["p_value"])
    return int((np.array(p_values) <= 0.05).sum()), len(p_values)


def _trials(tables, condition):
    """The P3's tested trials of one condition."""
    rows = (row for row in tables["trial_amplitudes"] if row["component"] == "P3")
    joined = (row | tables["epochs"][row["trial"] - 1] for row in rows)
    return [row for row in joined if row["condition"] == condition and not row["is_lead_in"]]


def power(n_blocks, effects_uv, n=200):
    """Add a known effect to the noise of the rare trials' P3, beside three null components."""
    rng, hits, errors = np.random.default_rng(0), np.zeros(len(effects_uv)), []
    for seed in range(n):
        tables = null_recording(10_000 * n_blocks + seed, n_blocks)
        others = [row.get("p_value", 1) for row in tables["detections"][1:]]
        rare, standard = _trials(tables, "rare"), _trials(tables, "standard")
        blocks = np.array([t["block"] for t in rare + standard])
        first, second = (
            np.array([t["mean_amplitude_uv"] for t in own]) for own in (rare, standard)
        )
        errors.append(second.std(ddof=1))
        for index, effect_uv in enumerate(effects_uv):
            p_value = detection.shuffle_p(first + effect_uv, second, blocks, rng, 1999)
            hits[index] += len(rare) >= 6 and detection.holm([p_value, *others])[0] <= 0.05
    return hits / n, np.mean(errors)


def _with_interval(n_hits, n):
    low, high = binomtest(n_hits, n).proportion_ci()
    return f"{n_hits} of {n}, {n_hits / n:.1%} (95% interval {low:.1%} to {high:.1%})"


def run(_):
    verdicts = [
        {row["verdict"] for row in null_recording(seed)["detections"]} for seed in range(1000)
    ]
    n_hits = sum("detected" in each for each in verdicts)
    print("Simulated noise, any of four components:", _with_interval(n_hits, len(verdicts)))
    if DATA.is_dir():
        print("Real standards, relabelled:", _with_interval(*relabelled_rate(100)))
    effects_uv = (2, 3, 5, 8, 10)
    for n_blocks in (2, 4, 8):
        rates, sd_uv = power(n_blocks, effects_uv)
        found = ", ".join(f"{uv} µV {rate:.0%}" for uv, rate in zip(effects_uv, rates, strict=True))
        print(f"Power with {n_blocks} blocks (trial SD {sd_uv:.1f} µV): {found}")
