"""How often a bedside day's tasks are placed rightly, wrongly or not at all, and at what cost."""

from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy.io import wavfile
from scipy.stats import binomtest

from benchmarks.alignment import as_run, random_setup, score
from benchmarks.timing import EVOKEDB, measure
from features.errors import RecordingError
from features.paradigms.resolve import builtin
from pipelines.reading.event_sources import StimulusLog
from pipelines.reading.stimulus_log import only, read_days, tasks_in
from pipelines.simulation import bedside, speech
from pipelines.simulation import day as simulated
from pipelines.simulation.battery import TRIAL_S

N_DAYS, FIRST_SEED = 200, 1000
COMMANDS = Path(__file__).parents[2] / "shared/data/spoken-commands"
PARADIGMS = {
    "oddball": "bedside-oddball",
    "commands": "command-following",
    "language": "language-tracking",
    "voice": "familiar-voice",
}
_LABELS = {
    "commands": ("keep", "stop"),
    "language": ("language",),
    "voice": ("familiar", "unfamiliar"),
}


@cache
def real_commands():
    return {path.stem: wavfile.read(path)[1].astype(float) for path in COMMANDS.glob("*.wav")}


def random_day(rng):
    """The difficulties of `alignment`, and the schedule that each layout's program had."""
    tones = random_setup(rng)
    is_fixed = tones.layout == "E" or (tones.layout == "D" and rng.random() < 0.3)
    tones = replace(
        tones,
        n_blocks=4,
        first_block_s=rng.uniform(20, 200),
        idle_s=rng.choice([0, 60, 300]),
        pause_s=(1.5, 1.5) if is_fixed else (1.2, 2.2),
        has_abandoned_block=False,
    )
    tasks = [str(task) for task in rng.permutation(list(PARADIGMS)) if rng.random() < 0.75]
    return simulated.DaySetup(
        tones,
        tuple(tasks) if set(tasks) - {"oddball"} else ("commands",),
        is_interleaved=tones.layout in "ABC" and rng.random() < 0.7,
        has_command_rows=tones.layout == "E" and rng.random() < 0.6,
        paused_share=rng.choice([0, 0.02, 0.05]),
        audio_input=str(rng.choice(speech.INPUTS)),
        latency_s=(0.02, 0.15) if tones.layout == "A" else (0.01, 0.04),
    )


def placed(log, run):
    """Return each task's events, or its refusal."""
    rows, found = list(read_days(log).values()), {}
    for task in tasks_in(rows):
        source = StimulusLog(rows=only(rows, task), context=only(rows))
        try:
            found[task] = source.aligned([run], builtin(PARADIGMS[task])).runs[0].events
        except RecordingError as error:
            found[task] = error
    return found


def judge(day, task, events):
    """Count the logged trials, the placed and the wrong ones, and list how late each is."""
    if task == "oddball":
        tally = score(day.blocks, events)
        return Counter(logged=tally["logged"], placed=tally["tones"], wrong=tally["wrong"]), []
    truth = day.logged(*_LABELS[task])
    # A period follows its command, and a voice starts with its first word.
    onsets_s = np.array(
        [
            said.stop_s
            if task == "commands"
            else said.start_s + said.sound.pieces_s[0, 0] * (task == "voice")
            for said in truth
        ]
    )
    sounds_s = np.array([(s.start_s, s.stop_s) for each in day.stimuli for s in each.sounds])
    tally, errors_s = Counter(logged=len(truth)), []
    for event in events:
        index = np.abs(onsets_s - event.onset_s).argmin()
        errors_s.append(error_s := event.onset_s - onsets_s[index])
        is_wrong = truth[index].label not in event.labels
        if task == "commands":
            # The last 0.3 s of a command's file and the first 0.1 s of the next are silent.
            stop_s = event.onset_s + event.duration_s
            is_spoken = (sounds_s[:, 0] + 0.1 < stop_s) & (sounds_s[:, 1] - 0.3 > event.onset_s)
            is_wrong |= is_spoken.any() or error_s > 1.5
        else:
            is_wrong |= abs(error_s) > 0.1 or abs((event.duration_s or TRIAL_S) - TRIAL_S) > 0.02
        tally.update(placed=1, wrong=int(is_wrong))
    return tally, errors_s


def _share(n, total):
    low, high = binomtest(n, total).proportion_ci(method="wilson")
    return f"{n} of {total} ({n / total:.1%}, {low:.1%} to {high:.1%})"


def run_days(scratch, seeds):
    tallies, errors_s = defaultdict(Counter), defaultdict(list)
    for seed in seeds:
        rng = np.random.default_rng(seed)
        setup = random_day(rng)
        day = simulated.schedule(setup, rng, real_commands())
        run = as_run(simulated.audio(day, int(day.end_s + 20), rng), setup.tones)
        found = placed(simulated.write_log(scratch, "sim", day, rng), run)
        for task, events in found.items():
            tallies[task]["days"] += 1
            if isinstance(events, RecordingError):
                print(f"seed {seed}, {setup.tones.layout}, {task}: {str(events)[45:170]}")
                continue
            tally, own_s = judge(day, task, events)
            tallies[task] += tally + Counter(aligned=1)
            errors_s[task] += own_s
            if tally["wrong"]:
                print(f"seed {seed}, {setup.tones.layout}, {task}: {tally['wrong']} WRONG")
        is_whole = not any(isinstance(each, RecordingError) for each in found.values())
        tallies["all"].update(days=1, aligned=int(is_whole))
        if seed % 4 == 0:
            # The hardest stranger: the same program, settings, order of tasks, start and clock.
            other = simulated.schedule(setup, rng, real_commands())
            for task, events in placed(
                simulated.write_log(scratch, "sim", other, rng), run
            ).items():
                is_taken = not isinstance(events, RecordingError)
                n_wrong = judge(day, task, events)[0]["wrong"] if is_taken else 0
                tallies["foreign"].update(tasks=1, taken=int(is_taken), wrong=int(n_wrong > 0))
                if n_wrong:
                    print(f"seed {seed}, {setup.tones.layout}: a foreign log misplaced {task}")
    print(f"Days with every task placed: {_share(tallies['all']['aligned'], len(seeds))}")
    for task in filter(tallies.get, PARADIGMS):
        own, late_ms = tallies[task], 1000 * np.quantile(errors_s[task] or [0], [0.005, 0.995])
        print(
            f"{task}: {_share(own['aligned'], own['days'])} placed, with {own['placed']} of their "
            f"{own['logged']} trials, {own['wrong']} wrongly"
            + f"; 99% are {late_ms[0]:.0f} to {late_ms[1]:.0f} ms late"
            * (task != "oddball")
        )
    print(
        "Foreign logs: of {tasks} tasks, {taken} placed, {wrong} of them wrongly".format_map(
            tallies["foreign"]
        )
    )
    return tallies


def run_long_file(scratch):
    setup = simulated.DaySetup(bedside.Setup(layout="D", first_block_s=1200, idle_s=200))
    day = simulated.write_day(
        scratch / "ward", "sim", setup, np.random.default_rng(0), all_inputs=True
    )
    print(f"An EDF of {day.end_s / 60:.0f} minutes and 50 signals")
    for name, options in (("tones", ["--paradigm", "bedside-oddball"]), ("all four", [])):
        flags = ["--jobs", 1, "--warehouse", scratch / name, *options]
        print(f"{name:<10}{measure(*EVOKEDB, 'ingest', scratch / 'ward', *flags)}")


def run(scratch):
    print("The commands are", "real." if real_commands() else f"made up: {COMMANDS} is missing.")
    run_days(scratch, range(FIRST_SEED, FIRST_SEED + N_DAYS))
    run_long_file(scratch)
