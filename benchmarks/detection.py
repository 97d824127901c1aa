"""Power and false positives of both verdicts, on real patients' EEG and on simulated traps."""

import sys
import time
from multiprocessing import Pool

import numpy as np
from scipy.stats import binomtest, sem
from threadpoolctl import threadpool_limits

from benchmarks import confounded, planting, xdawn
from benchmarks.simulated import as_run
from features.discrimination.tables import discrimination_tables
from features.erp.verdicts import detection_tables
from features.extract import extract
from features.paradigms.model import Overrides
from features.paradigms.resolve import builtin
from features.prepare import prepare
from features.trials.onset import MAY_LEAK
from pipelines.simulation import bedside
from pipelines.simulation.head import background
from pipelines.simulation.tasks import Simulated, p3_session

SITES = ("Fz", "Cz", "Pz", "C3", "C4", "Oz")
BEDSIDE = builtin("bedside-oddball")
# The window mean gets the automatic threshold, since 100 µV leaves it no trials on most clips.
ODDBALL = builtin("oddball").model_copy(
    update={"cleaning": BEDSIDE.cleaning.model_copy(update={"reference": "recorded"})}
)
SPELLER = ODDBALL.model_copy(
    update={"events": ODDBALL.events.model_copy(update={"stimulus_codes": ("flash",)})}
)
_BOTH = (discrimination_tables, detection_tables)
_WITH_PEER = (*_BOTH, xdawn.xdawn_tables)


def verdicts(runs, paradigm=ODDBALL, measurers=_BOTH):
    """Return the rows of `discrimination` and `xdawn` by those names, and components' by theirs."""
    tables = extract(runs, paradigm, Overrides(), measurers=measurers).tables
    rows = {row["component"]: row for row in tables.get("detections", [])}
    rows["discrimination"] = next(iter(tables.get("discrimination", [])), None)
    if "xdawn" in tables:
        (rows["xdawn"],) = tables["xdawn"]
    return rows


def null_recording(seed):
    """A bedside session of simulated noise alone, 15 µV RMS."""
    rng = np.random.default_rng(seed)
    blocks = bedside.schedule(bedside.Setup(first_block_s=8), rng)
    tones = [each for block in blocks for each in zip(block.tones_s, block.labels, strict=True)]
    data = background(SITES, 128 * int(blocks[-1].end_s + 8), 128, 15, rng)
    return confounded.in_blocks(Simulated(SITES, data, 128, tones))


def hospital(clip, p3_uv, seed, measurers=_BOTH):
    return verdicts(planting.hospital_session(clip, p3_uv, seed), ODDBALL, measurers)


def at_the_limit(clip, seed):
    """Plant what the same session, with nothing in it, said that it could have found."""
    return hospital(clip, _limit_uv(planting.hospital_session(clip, 0, seed), ODDBALL), seed)


def short_speller(subject, seed, marks_rest):
    runs = planting.short_speller(subject, seed, marks_rest=marks_rest)
    return verdicts(runs, SPELLER, _WITH_PEER)


def interpolated(drop_channels, seed):
    """Return how `min_detectable_uv` changes when C5 is bad, and the verdicts on planting it."""
    paradigm = _with_cleaning(ODDBALL, reference=("P9", "P10"), drop_channels=drop_channels)
    sound_uv, size_uv = (
        _limit_uv(planting.core_session(0, seed, noisy=noisy), paradigm) for noisy in (None, "C5")
    )
    planted = planting.core_session(size_uv, seed, noisy="C5")
    return size_uv / sound_uv - 1, verdicts(planted, paradigm, _WITH_PEER)


def fooled(name, seed):
    paradigm = _with_cleaning(BEDSIDE, reference="recorded")
    return verdicts(confounded.fooled(name, seed), paradigm, _WITH_PEER)


def mmn_kept(kind, seed, has_eog):
    """Return the share of a planted MMN that cleaning leaves, and the components it removes."""
    without, with_mmn = (
        prepare(
            confounded.in_blocks(confounded.frontal_session(kind, seed, mmn_uv, has_eog=has_eog)),
            _with_cleaning(BEDSIDE, reference="recorded", reject_peak_to_peak_uv=None),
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


def _with_cleaning(paradigm, **changes):
    return paradigm.model_copy(update={"cleaning": paradigm.cleaning.model_copy(update=changes)})


def _limit_uv(runs, paradigm):
    return verdicts(runs, paradigm, [discrimination_tables])["discrimination"]["min_detectable_uv"]


def _simulated_null(seed):
    return verdicts(null_recording(seed), BEDSIDE)


def _has(results, name, verdict="detected"):
    return np.array([each[name]["verdict"] == verdict for each in results])


def _rate(is_hit):
    low, high = binomtest(int(is_hit.sum()), len(is_hit)).proportion_ci()
    return f"{is_hit.mean():.1%} ({low:.1%} to {high:.1%})"


def _show(title, results, names=("discrimination", "P3"), groups=()):
    """`groups` name equal, consecutive parts of the results."""
    print(f"{title}, {len(results)} sessions")
    for name in names:
        unassessed = _has(results, name, "not_assessable").mean()
        print(f"    {name:<15} {_rate(_has(results, name))}; not assessable {unassessed:.1%}")
    found = {"discrimination": _has(results, "discrimination")}
    if "xdawn" in results[0]:
        found["xDAWN"] = xdawn.found([each["xdawn"] for each in results])
        lead = 100 * (found["discrimination"].astype(int) - found["xDAWN"])
        print(f"    {'xDAWN':<15} {_rate(found['xDAWN'])}", end="; ")
        print(f"discrimination less xDAWN {lead.mean():+.1f} ± {1.96 * sem(lead):.1f} points")
    for name, own in found.items() if groups else ():
        shares = zip(groups, own.reshape(len(groups), -1).mean(axis=1), strict=True)
        print(f"    {name}:", ", ".join(f"{group} {share:.0%}" for group, share in shares))
    sys.stdout.flush()


def _spellers(pool):
    subjects = ("g1", "g2", "b1")
    for subject in subjects:
        whole = verdicts([as_run(planting.speller(subject))])
        print(f"Speller {subject}, whole:", *(f"{k} {v['verdict']};" for k, v in whole.items()))
    for marks_rest, rest in ((False, "unmarked"), (True, "as stimulus_codes")):
        draws = [(subject, 1000 + k, marks_rest) for subject in subjects for k in range(100)]
        title = f"Spellers, 16 targets and 64 others, the other flashes {rest}"
        _show(title, pool.starmap(short_speller, draws), groups=subjects)


def _hospital(pool):
    clips = planting.TUNING + planting.HELD_OUT
    for p3_uv, n, measurers in ((5, 40, _WITH_PEER), (10, 40, _BOTH), (0, 150, _WITH_PEER)):
        draws = [(clip, p3_uv, 1000 + k, measurers) for clip in clips for k in range(n)]
        results = pool.starmap(hospital, draws)
        _show(f"Hospital EEG, {p3_uv} µV planted", results, groups=clips)
    rows = [each["discrimination"] for each in results if "auc" in each["discrimination"]]
    aucs, covered = [r["auc"] for r in rows], [r["auc_low"] <= 0.5 <= r["auc_high"] for r in rows]
    print(f"    AUC {np.mean(aucs):.3f} ± {1.96 * sem(aucs):.3f}")
    print(f"    AUC intervals that hold 0.5: {np.mean(covered):.0%}")
    print(f"    A leak's caveat: {np.mean([MAY_LEAK in (r['caveats'] or '') for r in rows]):.1%}")
    results = pool.starmap(at_the_limit, [(c, 2000 + k) for c in clips for k in range(30)])
    _show("Hospital EEG, min_detectable_uv planted", results, groups=("tuning", "held-out"))


def _interpolation(pool):
    for dropped in ((), ("P9", "P10")):
        changes, results = zip(
            *pool.starmap(interpolated, [(dropped, k) for k in range(100)]), strict=True
        )
        title = f"Simulated, C5 interpolated, drop_channels = {list(dropped)}"
        _show(f"{title}, min_detectable_uv planted", results)
        print(
            f"    min_detectable_uv moves by {np.mean(changes):+.1%} ± {1.96 * sem(changes):.1%}, "
            f"from {min(changes):+.0%} to {max(changes):+.0%}"
        )


def _simulated(pool):
    names = ("discrimination", *BEDSIDE.components)
    _show("Simulated noise", pool.map(_simulated_null, range(500)), names)
    for name in confounded.FOOLERS:
        _show(f"Simulated, {name}", pool.starmap(fooled, [(name, k) for k in range(200)]), names)


def _cleaning(pool):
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
                _spellers(pool)
                _hospital(pool)
            _interpolation(pool)
            _simulated(pool)
            _cleaning(pool)
