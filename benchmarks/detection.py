"""Power and false positives of both verdicts, on real patients' EEG and on simulated traps."""

import time
from multiprocessing import Pool

import numpy as np
from scipy.stats import binomtest, sem
from threadpoolctl import threadpool_limits

from benchmarks import confounded, planting
from benchmarks.simulated import as_run
from features.discrimination.tables import discrimination_tables
from features.erp.verdicts import detection_tables
from features.extract import extract
from features.paradigms.model import Overrides
from features.paradigms.resolve import builtin
from features.prepare import prepare
from pipelines.simulation import bedside
from pipelines.simulation.head import background
from pipelines.simulation.tasks import Simulated, p3_session

SITES = ("Fz", "Cz", "Pz", "C3", "C4", "Oz")
BEDSIDE = builtin("bedside-oddball")
# The window mean gets the automatic threshold, since 100 µV leaves it no trials on most clips.
ODDBALL = builtin("oddball").model_copy(
    update={"cleaning": BEDSIDE.cleaning.model_copy(update={"reference": "recorded"})}
)


def verdicts(runs, paradigm=ODDBALL, measurers=(discrimination_tables, detection_tables)):
    """Return the row of `discrimination` under that name, and each component's under its own."""
    tables = extract(runs, paradigm, Overrides(), measurers=measurers).tables
    rows = {row["component"]: row for row in tables.get("detections", [])}
    return rows | {"discrimination": next(iter(tables.get("discrimination", [])), None)}


def null_recording(seed):
    """A bedside session of simulated noise alone, 15 µV RMS."""
    rng = np.random.default_rng(seed)
    blocks = bedside.schedule(bedside.Setup(first_block_s=8), rng)
    tones = [each for block in blocks for each in zip(block.tones_s, block.labels, strict=True)]
    data = background(SITES, 128 * int(blocks[-1].end_s + 8), 128, 15, rng)
    return confounded.in_blocks(Simulated(SITES, data, 128, tones))


def hospital(clip, p3_uv, seed):
    return verdicts(planting.hospital_session(clip, p3_uv, seed))


def at_the_limit(clip, seed):
    """Plant what the same session, with nothing in it, said that it could have found."""
    return hospital(clip, hospital(clip, 0, seed)["discrimination"]["min_detectable_uv"], seed)


def short_speller(subject, seed):
    return verdicts(planting.short_speller(subject, seed))


def fooled(name, seed):
    return verdicts(confounded.fooled(name, seed), _as_recorded(BEDSIDE))


def mmn_kept(kind, seed, has_eog):
    """Return the share of a planted MMN that cleaning leaves, and the components it removes."""
    without, with_mmn = (
        prepare(
            confounded.in_blocks(confounded.frontal_session(kind, seed, mmn_uv, has_eog=has_eog)),
            _as_recorded(BEDSIDE, reject_peak_to_peak_uv=None),
            Overrides(),
        )
        for mmn_uv in (0, -4)
    )
    sizes = [
        next(r for r in detection_tables(each)["detections"] if r["component"] == "MMN")[
            "effect_uv"
        ]
        for each in (without, with_mmn)
    ]
    # The mean of a Gaussian of SD 35 ms over the 100 ms about its peak is 0.74 of that peak.
    n_removed = sum(row["action"] == "removed" for row in with_mmn.report.decisions)
    return (sizes[1] - sizes[0]) / (-4 * 0.74), n_removed


def _as_recorded(paradigm, **changes):
    cleaning = paradigm.cleaning.model_copy(update={"reference": "recorded"} | changes)
    return paradigm.model_copy(update={"cleaning": cleaning})


def _simulated_null(seed):
    return verdicts(null_recording(seed), BEDSIDE)


def _rate(results, name, verdict="detected"):
    n_hits = sum(each[name]["verdict"] == verdict for each in results)
    low, high = binomtest(n_hits, len(results)).proportion_ci()
    return f"{n_hits / len(results):.1%} ({low:.1%} to {high:.1%})"


def _show(title, results, names=("discrimination", "P3")):
    print(f"{title}, {len(results)} sessions")
    for name in names:
        unassessed = np.mean([each[name]["verdict"] == "not_assessable" for each in results])
        print(f"    {name:<15} {_rate(results, name)}; not assessable {unassessed:.0%}", flush=True)


def _real(pool):
    for p3_uv, n in ((5, 40), (10, 40), (0, 60)):
        both = []
        for title, clips in (("tuning", planting.TUNING), ("held-out", planting.HELD_OUT)):
            results = pool.starmap(
                hospital, [(c, p3_uv, 1000 + k) for c in clips for k in range(n)]
            )
            _show(f"Hospital EEG, {p3_uv} µV planted, {title} clips", results)
            found = np.reshape(
                [r["discrimination"]["verdict"] == "detected" for r in results], (-1, n)
            )
            print(
                "    by clip:", *(f"{c} {x:.0%}" for c, x in zip(clips, found.mean(1), strict=True))
            )
            both += results
        _show(f"Hospital EEG, {p3_uv} µV planted, all clips", both)
    rows = [each["discrimination"] for each in both if "auc" in each["discrimination"]]
    aucs, covered = [r["auc"] for r in rows], [r["auc_low"] <= 0.5 <= r["auc_high"] for r in rows]
    print(f"    AUC {np.mean(aucs):.3f} ± {1.96 * sem(aucs):.3f}")
    print(f"    AUC intervals that hold 0.5: {np.mean(covered):.0%}")
    for title, clips in (("tuning", planting.TUNING), ("held-out", planting.HELD_OUT)):
        results = pool.starmap(at_the_limit, [(c, 2000 + k) for c in clips for k in range(30)])
        _show(f"Hospital EEG, min_detectable_uv planted, {title} clips", results)
    both = []
    for subject in ("g1", "g2", "b1"):
        whole = verdicts([as_run(planting.speller(subject))])
        print(f"Speller {subject}, whole:", *(f"{k} {v['verdict']};" for k, v in whole.items()))
        both += pool.starmap(short_speller, [(subject, 1000 + k) for k in range(50)])
        _show(f"Speller {subject}, 16 targets and 64 others", both[-50:])
    _show("All spellers, 16 targets and 64 others", both)


def _simulated(pool):
    names = ("discrimination", *BEDSIDE.components)
    _show("Simulated noise", pool.map(_simulated_null, range(500)), names)
    for name in confounded.FOOLERS:
        _show(f"Simulated, {name}", pool.starmap(fooled, [(name, k) for k in range(200)]), names)
    for kind in ("discharges", "bursts", "delta", "blinks"):
        for has_eog in (False, True):
            kept, removed = np.array(
                pool.starmap(mmn_kept, [(kind, k, has_eog) for k in range(20)])
            ).T
            print(
                f"Simulated frontal {kind}, {'with' if has_eog else 'no'} eye channel: MMN kept "
                f"{kept.mean():.0%} ± {1.96 * sem(kept):.0%} (least {kept.min():.0%}); "
                f"a component removed in {(removed > 0).sum()} of 20"
            )


def _cost():
    runs = [as_run(p3_session(np.random.default_rng(0), rate_hz=1024, n_trials=235))]
    recording, costs_s = prepare(runs, builtin("core-p3"), Overrides()), []
    for _ in range(5):
        start_s = time.process_time()
        discrimination_tables(recording)
        costs_s.append(time.process_time() - start_s)
    print(f"discrimination on an ERP CORE-sized recording: {np.median(costs_s):.2f} CPU s")


def run(_):
    print("Share detected, with its 95% interval. Components are tested by their window mean.")
    with threadpool_limits(1):
        _cost()
        with Pool() as pool:
            if planting.DATA.is_dir():
                _real(pool)
            _simulated(pool)
