"""How often a low-pass is found, and what sampling at 250 against 256 Hz does to measures."""

from collections import defaultdict
from dataclasses import replace

import duckdb
import numpy as np
import polars as pl
from scipy import signal

from benchmarks.planting import DATA, recorded
from benchmarks.simulated import analyse, as_run
from features.background.tables import background_tables
from features.extract import extract
from features.paradigms.model import Overrides, Paradigm
from features.paradigms.resolve import builtin, builtin_table, inherit, validate
from pipelines.simulation.head import Response, background
from pipelines.simulation.tasks import Simulated
from warehouse.publishing.models import needed_for

# Each filter's order, and how often it is run: an amplifier's once, and software's both ways.
FILTERS = {"first order": (1, 1), "second order": (2, 1), "fourth order": (4, 1), "steep": (4, 2)}
# Their spectra up to half the rate show that they were low-passed before they were published.
_ALREADY_FILTERED = ("icu_", "healthy_low_voltage")
_MEASURES = ("mean_amplitude_uv", "peak_amplitude_uv", "peak_latency_ms", "area_latency_ms")


def lowpassed(eeg, cutoff_hz, order=4, n_passes=2):
    """The result is rounded to 0.1 µV, as a file would hold it."""
    sections = signal.butter(order, cutoff_hz, fs=eeg.rate_hz, output="sos")
    apply = signal.sosfilt if n_passes == 1 else signal.sosfiltfilt
    return replace(eeg, data=apply(sections, eeg.data).round(1))


def lowpass_found(eeg, **declared):
    """Whether the recording gets the finding; None if it has no spectrum."""
    runs = [as_run(eeg, **declared)]
    rows = extract(runs, builtin("rest"), Overrides(), 1, [background_tables]).tables[
        "mean_spectra"
    ]
    if not rows:
        return None
    with duckdb.connect() as connection:
        connection.execute(
            "create table mean_spectra as select 'a' as recording_id, ? as density_db",
            [list(map(float, rows[0]["density_db"]))],
        )
        for model in needed_for("lowpass_findings"):
            connection.execute(model.sql)
        return bool(connection.execute("from lowpass_findings").fetchall())


def clips():
    """Yield each real clip's name and first minute. A clip of 10 s is lengthened by its mirror."""
    for folder in ("hospital-eeg", "icu-patterns", "motor-imagery"):
        for path in sorted((DATA / folder).glob("*.edf")):
            eeg = recorded(f"{folder}/{path.name}")
            data = eeg.data[:, : round(60 * eeg.rate_hz)]
            is_short = data.shape[1] < 15 * eeg.rate_hz
            data = np.hstack([data, data[:, ::-1]]) if is_short else data
            yield path.name, replace(eeg, data=data, events=[])


def _lowpass_rates():
    found = defaultdict(list)
    for name, eeg in clips():
        if name.startswith(_ALREADY_FILTERED):
            found["filtered by their authors"].append(lowpass_found(eeg))
        elif (as_it_is := lowpass_found(eeg)) is not None:
            found["unfiltered"].append(as_it_is)
            for kind, design in FILTERS.items():
                for hz in (15, 30, 35):
                    found[f"{kind} at {hz} Hz"].append(lowpass_found(lowpassed(eeg, hz, *design)))
    for kind, own in found.items():
        print(f"{kind}: found in {own.count(True)} of {len(own)}")


def _person(rng):
    """Simulated at 512 Hz, with a broad wave and a narrow one of the person's own size and time."""
    names, onsets_s = ("Fz", "Cz", "Pz", "Oz"), 3 + rng.uniform(1, 1.2, 160).cumsum()
    is_rare = np.arange(len(onsets_s)) % 4 == 1
    data = background(names, 512 * int(onsets_s[-1] + 4), 512, 6, rng)
    eeg = Simulated(names, data, 512, list(zip(onsets_s, np.where(is_rare, "rare", "standard"))))  # noqa: B905
    eeg.add(Response("Pz", rng.normal(10, 3), rng.normal(430, 40), 70), onsets_s[is_rare])
    eeg.add(Response("Oz", rng.normal(-7, 2), rng.normal(130, 8), 18), onsets_s[is_rare])
    return eeg


def _measures_at(rate_hz, people):
    narrow = {"sites": ["Oz"], "window_ms": [110, 150], "polarity": "negative"}
    changes = {"cleaning": {"resample_hz": rate_hz}, "components": {"N170": narrow}}
    paradigm = validate(Paradigm, inherit(builtin_table("oddball"), changes), "benchmark")
    rows = [row for eeg in people for row in analyse(eeg, paradigm)["erp_measures"]]
    return pl.DataFrame(
        {name: row.get(name) for name in ("component", *_MEASURES, "onset_latency_ms")}
        for row in rows
        if row["is_primary_site"] and row["condition"] == "difference"
    )


def _rate_effects():
    rng = np.random.default_rng(0)
    people = [_person(rng) for _ in range(30)]
    slower, faster = (_measures_at(rate_hz, people) for rate_hz in (250, 256))
    for component in ("P3", "N170"):
        one, other = (own.filter(component=component).drop("component") for own in (slower, faster))
        for name in one.columns:
            change = one[name] - other[name]
            print(
                f"{component} {name}: 250 less 256 Hz is {change.mean():+.3f} on average, or "
                f"{change.mean() / other[name].std():+.3f} SDs between people; the median size is "
                f"{change.abs().median() / other[name].std():.3f} SDs"
            )


def run(_scratch):
    _lowpass_rates()
    _rate_effects()
