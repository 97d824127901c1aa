"""How often alignment is right, wrong or refused, on simulated audio."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta

import numpy as np

from features.alignment.match import AlignmentError
from features.alignment.session import align_session
from features.paradigms.model import Alignment
from features.signals import Channel, Run
from pipelines.reading.stimulus_log import parse_day, read_days
from pipelines.simulation import bedside

N_SIMULATIONS = 200


def as_run(audio, setup):
    local = (setup.started + timedelta(seconds=setup.header_offset_s)).replace(tzinfo=None)
    channels = [Channel("DC7", "DC7", "dc", bedside.RATE_HZ)]
    spans = [(0, len(audio) / bedside.RATE_HZ)]
    return Run("simulated.EDF", channels, spans, [], lambda *_: audio[None], started=local)


def try_alignment(folder, setup, rng, *, is_foreign=False):
    """Return the blocks as played, and the aligned events or the refusal."""
    played = bedside.schedule(setup, rng)
    logged = bedside.schedule(setup, rng) if is_foreign else played
    audio = bedside.audio(setup, played, int(played[-1].end_s + 20), rng)
    logs = parse_day(list(read_days(bedside.write_log(folder, "sim", setup, logged, rng)).values()))
    try:
        return played, align_session([as_run(audio, setup)], logs, Alignment()).runs[0].events
    except AlignmentError as error:
        return played, error


def score(played, events):
    """Count the aligned tones, those within 10 ms of a tone, and those given another's label."""
    tones_s = np.concatenate([block.tones_s for block in played])
    labels = np.concatenate([block.labels for block in played])
    blocks = np.repeat(np.cumsum([b.is_logged for b in played]), [len(b.labels) for b in played])
    tally = Counter(logged=sum(len(block.labels) for block in played if block.is_logged))
    for event in events:
        truth = np.abs(tones_s - event.onset_s).argmin()
        error_s = abs(tones_s[truth] - event.onset_s)
        is_wrong = (
            labels[truth] not in event.labels or blocks[truth] != event.block or error_s > 0.3
        )
        tally.update(tones=1, punctual=int(error_s <= 0.01), wrong=int(is_wrong))
    return tally


def random_setup(rng):
    """Mix every difficulty that alignment must cope with."""
    layout = str(rng.choice(list("ABCDE")))
    return bedside.Setup(
        layout=layout,
        shape=str(rng.choice(bedside.SHAPES)),
        amplitude_uv=rng.choice([-1, 1]) * rng.uniform(120, 1000),
        hum_uv=rng.choice([0, 10]),
        n_blocks=int(rng.choice([3, 4, 4, 4, 8])),
        first_block_s=rng.choice([20, 200, 2100]) + rng.random(),
        idle_s=rng.choice([0, 60, 600]),
        has_prompt=rng.random() < 0.6,
        has_pulse=layout in "DE" and rng.random() < 0.5,
        has_abandoned_block=rng.random() < 0.3,
        missed_share=rng.choice([0, 0.02, 0.05]),
        strays_per_minute=rng.choice([0, 1, 4]),
        drift_ppm=rng.uniform(-100, 100),
        header_offset_s=-3600 * int(rng.choice([7, 8])) + round(rng.uniform(-900, 900)),
    )


def run(scratch, seeds=range(N_SIMULATIONS)):
    tally = Counter()
    for seed in seeds:
        rng = np.random.default_rng(seed)
        setup = random_setup(rng)
        played, events = try_alignment(scratch, setup, rng)
        if isinstance(events, AlignmentError):
            print(f"seed {seed} refused: {str(events)[48:150]}")
        else:
            tally += score(played, events) + Counter(aligned=1)
        # The hardest stranger: the same program, settings, start time and clock.
        foreign = try_alignment(scratch, replace(setup, has_pulse=False), rng, is_foreign=True)[1]
        if not isinstance(foreign, AlignmentError):
            tally["foreign"] += 1
            print(f"seed {seed}: a foreign log of layout {setup.layout} was accepted")
    print(
        f"{tally['aligned']} of {len(seeds)} recordings aligned; "
        f"{tally['tones'] / tally['logged']:.1%} "
        f"of their tones placed, {tally['punctual'] / tally['tones']:.2%} of those within 10 ms, "
        f"{tally['wrong']} with a wrong label. "
        f"{tally['foreign']} of {len(seeds)} foreign logs accepted."
    )
    return tally
