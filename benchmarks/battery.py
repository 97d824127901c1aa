"""Power, false positives and cost of the tests of command following and language tracking."""

import time
from multiprocessing import Pool
from unittest.mock import patch

import numpy as np
from mne.time_frequency import psd_array_multitaper
from scipy.stats import binomtest
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from threadpoolctl import threadpool_limits

from benchmarks import battery_cases as cases
from benchmarks.simulated import as_run
from features.command import claassen
from features.command.laplacian import laplacian
from features.command.tables import command_tables
from features.extract import extract
from features.paradigms.model import MAIN, Overrides
from features.paradigms.resolve import builtin
from features.tracking.coherence import fourier, itpc
from features.tracking.tables import tracking_tables
from features.trials.epochs import cut
from features.trials.shuffles import rank_p
from pipelines.simulation import battery
from pipelines.simulation.head import topography

N_CLAASSEN_SHUFFLES, N_TIMED_SHUFFLES = 500, 5


def command_row(sessions, measurers=(command_tables,)):
    runs, paradigm = list(map(as_run, sessions)), builtin("command-following")
    return extract(runs, paradigm, Overrides(), None, measurers).tables["command_following"][0]


def verdict_row(sessions):
    """The same without min_detectable_db, which takes half of the time."""
    with patch("features.command.sign_test.min_detectable_db", return_value=None):
        return command_row(sessions)


def tracked(run):
    return extract([run], builtin("language-tracking"), Overrides(), None, [tracking_tables])


def rate_rows(extracted):
    return {row["rate"]: row for row in extracted.tables["language_tracking"]}


def sham(seed, trap=None):
    rng = np.random.default_rng([seed, *(trap or "").encode()])
    sessions = cases.sham(cases.PEOPLE[seed % len(cases.PEOPLE)], rng)
    for session in sessions if trap else ():
        cases.TRAPS[trap](session, rng)
    return verdict_row(sessions)


def simulated(seed, trap):
    """At the bedside's timing, where 10 s periods measure a nuisance far more precisely."""
    rng = np.random.default_rng([seed, *trap.encode()])
    session = battery.command_session(rng, drop=0, n_blocks=4)
    cases.TRAPS[trap](session, rng)
    return verdict_row([session])


def hospital_commands(seed, order):
    return verdict_row(cases.hospital_commands(np.random.default_rng(seed), order))


def at_the_limit(seed):
    """Plant the drop that the same recording, with no response, said that it could have found."""

    def row(drop):
        rng = np.random.default_rng(seed)
        return command_row([battery.command_session(rng, drop=drop, n_blocks=2)])

    null, strong = row(0), row(0.5)
    drop_db = np.mean([null[key] - strong[key] for key in ("mu_change_db", "beta_change_db")])
    return row(0.5 * null["min_detectable_db"] / drop_db)


def hospital_language(phrase_uv, seed):
    """Return the phrase's row, and the p of plain ITPC against random turns of single trials."""
    rng = np.random.default_rng(seed)
    extracted = tracked(cases.hospital_language(phrase_uv, rng))
    row, cleaned = rate_rows(extracted)["phrase"], extracted.recording.cleaned
    epoched, rate_hz = extracted.recording.sets[MAIN], cleaned.timeline.rate_hz
    trials = cut(cleaned.humless, epoched.samples[epoched.reasons == ""], epoched.axis)
    own = fourier(trials[..., round(1.28 * rate_hz) :], rate_hz, np.array([row["frequency_hz"]]))
    turns = np.exp(2j * np.pi * rng.random((len(own), 1, 1000)))
    turns[..., 0] = 1
    return row | {"p_itpc": rank_p(itpc(own * turns).mean(axis=0))}


def language_trap(trap, seed):
    """Return the row of the rate that the trap imitates."""
    rng = np.random.default_rng(seed)
    sizes_uv = {"word": 2} if trap == "a true response" else {}
    gaps_s = (1.5, 1.5) if trap == "a steady rhythm" else (1.2, 2.2)
    session = battery.language_session(rng, sizes_uv, gaps_s=gaps_s)
    waveform, envelope = cases.speech(session, rng)
    if trap == "a steady rhythm":
        cases.add_steady_rhythm(session, rng.uniform(2, 10))
    elif not sizes_uv:
        leak = np.abs(waveform) if seed % 2 else envelope
        field = topography(session.names, rng.choice(session.names), rng.uniform(0.1, 0.6))
        session.data[:] += np.outer(field, rng.uniform(5, 20) * leak)
    run = as_run(session) if "no audio" in trap else cases.with_audio(session, waveform)
    return rate_rows(tracked(run))["phrase" if trap == "a steady rhythm" else "word"]


def claassen_recipe(sessions, n_shuffles):
    """Return the AUC, and the CPU seconds that it would take with all of the published shuffles."""
    started, pieces, labels = time.process_time(), [], []
    for session in sessions:
        data, size = laplacian(session.names, ())[1] @ session.data, round(2 * session.rate_hz)
        for onset_s, name in session.events:
            first = round(onset_s * session.rate_hz)
            pieces += np.split(data[:, first : first + 2 * size], 2, axis=1)
            labels += [name] * 2
    power, freqs_hz = psd_array_multitaper(np.array(pieces), size / 2, 1, 30, verbose="error")
    bands = [(freqs_hz >= low) & (freqs_hz <= high) for low, high in claassen.BANDS_HZ]
    rows = np.hstack([power[..., band].mean(axis=-1) for band in bands])
    model, pairs = make_pipeline(StandardScaler(), SVC(kernel="linear")), np.arange(len(rows)) // 4

    def auc(own):
        folds = LeaveOneGroupOut()
        return cross_val_score(model, rows, own, groups=pairs, cv=folds, scoring="roc_auc").mean()

    observed, rng = auc(labels), np.random.default_rng(0)
    once_s = time.process_time() - started
    for _ in range(n_shuffles):
        auc(rng.permuted(np.reshape(labels, (-1, 4)), axis=1).ravel())
    each_s = (time.process_time() - started - once_s) / max(n_shuffles, 1)
    return observed, once_s + N_CLAASSEN_SHUFFLES * each_s


def _share(hits):
    low, high = binomtest(int(np.sum(hits)), len(hits)).proportion_ci()
    return f"{np.sum(hits)} of {len(hits)}, {np.mean(hits):.1%} ({low:.1%} to {high:.1%})"


def _show(title, rows, **others):
    """`others` name further p values, to set beside the verdict."""
    verdicts = np.array([row["verdict"] for row in rows])
    is_plain = (verdicts == "detected") & [not row.get("caveats") for row in rows]
    print(f"{title}\n    detected        {_share(verdicts == 'detected')}")
    print(f"    with no caveat  {_share(is_plain)}")
    print(f"    not assessable  {(verdicts == 'not_assessable').sum()}")
    for name, key in others.items():
        print(f"    {name:<15} {_share([row.get(key, 1) <= 0.05 for row in rows])}", flush=True)


def _imagery():
    people = [cases.imagery(person) for person in cases.PEOPLE]
    command_row(people[0])  # so that loading MNE's montage is not timed
    started = time.process_time()
    rows = [command_row(sessions, measurers=None) for sessions in people]
    ours_s = (time.process_time() - started) / len(people)
    _show("Real imagery", rows, unguarded="p_unguarded")
    theirs = [claassen_recipe(sessions, 0)[0] for sessions in people]
    print("    claassen_auc   ", *(f"{row['claassen_auc']:.2f}" for row in rows))
    print("    their SVM's AUC", *(f"{auc:.2f}" for auc in theirs))
    ratios = [claassen_recipe(each, N_TIMED_SHUFFLES)[1] / ours_s for each in people[:4]]
    print(
        f"CPU: {ours_s:.2f} s for all of a recording's tables. Claassen's recipe takes "
        f"{np.mean(ratios) * ours_s:.0f} s, which is {np.mean(ratios):.0f} times as much "
        f"({min(ratios):.0f} to {max(ratios):.0f} over four people)"
    )


def _commands(pool):
    rows = pool.map(sham, range(210))
    _show("Imagery with sham labels", rows, unguarded="p_unguarded")
    print(f"    mean AUC        {np.mean([row['auc'] for row in rows if row['auc']]):.2f}")
    # Twelve clips have trends of their own, which count for one order and against the other.
    for order in (("keep", "stop"), ("stop", "keep")):
        rows = pool.starmap(hospital_commands, [(seed, order) for seed in range(200)])
        _show(f"Hospital clips, {order[0]} first", rows, unguarded="p_unguarded")
    for trap in cases.TRAPS:
        rows = pool.starmap(sham, [(seed, trap) for seed in range(140)])
        _show(f"Sham labels and planted {trap}", rows, unguarded="p_unguarded")
        rows = pool.starmap(simulated, [(seed, trap) for seed in range(60)])
        _show(f"Simulated EEG and planted {trap}", rows, unguarded="p_unguarded")
    _show("A simulated drop of min_detectable_db", pool.map(at_the_limit, range(20)))


def _language(pool):
    for phrase_uv, seeds in ((0.5, range(1000, 1060)), (0, range(2000, 2150))):
        rows = pool.starmap(hospital_language, [(phrase_uv, seed) for seed in seeds])
        _show(f"Hospital EEG, {phrase_uv} µV at the phrase rate", rows, ITPC="p_itpc")
    for trap in ("a true response", "a steady rhythm", "a leak", "a leak, and no audio input"):
        _show(f"Simulated: {trap}", pool.starmap(language_trap, [(trap, k) for k in range(20)]))


def run(scratch):
    with threadpool_limits(1):
        _imagery()
        with Pool() as pool:
            _commands(pool)
            _language(pool)
