"""The estimated patterns and class: on experts' labels, on healthy people, and where planted."""

import csv
from collections import Counter
from functools import cache

import numpy as np

from benchmarks.planting import DATA
from benchmarks.simulated import as_run
from features.background.tables import background_tables
from features.extract import extract
from features.paradigms.model import Overrides
from features.paradigms.resolve import builtin
from pipelines.reading.run_files import RunFiles
from pipelines.reading.runs import read_run
from pipelines.simulation.monitoring import rest_session, train, with_ecg, with_source

DISCHARGES = ("spike", "sharp wave", "biphasic", "triphasic", "spike and wave")
RATES_HZ = (0.5, 1, 1.5, 2, 2.5, 3)
_LABELS = ("gpd", "lpd", "grda", "lrda")


def measured(run):
    tables = extract([run], builtin("rest"), Overrides(), 1, [background_tables]).tables
    return tables["background_eeg"][0]


@cache
def of_file(path):
    return measured(read_run(RunFiles(path)))


def labelled(folder):
    """Each periodic or rhythmic clip on which the experts agreed, with their label."""
    if folder == "hospital-eeg":
        return {DATA / folder / f"{k.upper()}_sample{n}.edf": k for k in _LABELS for n in (1, 2)}
    with (DATA / folder / "labels.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["label"] in _LABELS]
    return {DATA / folder / row["file"]: row["label"] for row in rows}


def healthy():
    return sorted([*DATA.glob("icu-patterns/healthy_*.edf"), *DATA.glob("motor-imagery/*.edf")])


def agreement(row, label):
    """The share of the experts' pattern, that of the other, and whether the side fits."""
    shares = [row["periodic_share"], row["rhythmic_delta_share"]]
    is_periodic = label.endswith("pd")
    side = row.get("discharge_side" if is_periodic else "rhythmic_delta_side")
    is_side_right = side in (("left", "right") if label[0] == "l" else ("generalised",))
    return *(shares if is_periodic else shares[::-1]), is_side_right


@cache
def suppression(seconds=30):
    return rest_session(np.random.default_rng(0), seconds, rate_hz=200, suppressed=(1, 1))


def with_discharges(wave, rate_hz, size_uv=150, site="Fz"):
    return with_source(suppression(), size_uv * train(suppression(), wave, rate_hz, 0.1), site)


def with_heart(eeg, rate_hz, size_uv, wave="heartbeat", *, has_channel=True):
    eeg = with_source(eeg, size_uv * train(eeg, wave, rate_hz, seed=1), "T7")
    return with_ecg(eeg, train(eeg, "heartbeat", rate_hz, seed=1)) if has_channel else eeg


def _classes(rows):
    return dict(Counter(row["estimated_continuity_class"] for row in rows))


def _real():
    for folder in ("hospital-eeg", "icu-patterns"):
        found = [agreement(of_file(path), label) for path, label in labelled(folder).items()]
        own, other, is_side_right = np.transpose(found)
        print(
            f"{folder}, {len(found)} clips: the experts' pattern has the larger share in "
            f"{(own > other).sum()}, over half the time in {(own > 0.5).sum()}, and their side in "
            f"{is_side_right.sum():.0f}"
        )
    rows = [of_file(path) for path in healthy()]
    worst = [max(row[name] for row in rows) for name in ("periodic_share", "rhythmic_delta_share")]
    print(f"Healthy: {_classes(rows)}; at most {worst[0]:.2f} periodic, {worst[1]:.2f} rhythmic")


def run(_):
    if DATA.exists():
        _real()
    plants = [(wave, hz, uv) for wave in DISCHARGES for hz in RATES_HZ for uv in (100, 400)]
    rows = [measured(as_run(with_discharges(*plant))) for plant in plants]
    errors_hz = [
        abs(row.get("discharge_rate_hz", np.inf) - hz)
        for row, (_, hz, _) in zip(rows, plants, strict=True)
    ]
    print(f"Discharges on suppression: {_classes(rows)}; rate off by up to {max(errors_hz):.2f} Hz")
    for has_channel in (True, False):
        rows = [
            measured(as_run(with_heart(suppression(), hz, uv, has_channel=has_channel)))
            for hz in (0.8, 1.3, 2)
            for uv in (30, 100, 300)
        ]
        periodic, doubted = (
            np.mean([row[name] for row in rows])
            for name in ("periodic_share", "possible_heart_share")
        )
        print(
            f"ECG on suppression, {'with' if has_channel else 'without'} its channel: "
            f"{_classes(rows)}; {periodic:.0%} periodic, {doubted:.0%} called a possible heart"
        )
