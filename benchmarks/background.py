"""The cost of the background on hours of simulated monitoring, beside the libraries'."""

import time
from dataclasses import replace
from datetime import datetime

import edfio
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import background_peers, patterns
from benchmarks.timing import EVOKEDB, measure
from features.paradigms.model import Overrides
from pipelines.discovery.scan import scan
from pipelines.paradigm_files import load_choices
from pipelines.process import process
from pipelines.reading.edf_header import read_header
from pipelines.simulation.monitoring import rest_session, train, with_source
from pipelines.simulation.tasks import edf_signals, write_edf

RATE_HZ = 256


def repeated(hour, path, n_hours):
    """Write an EDF's records again and again, without holding them all."""
    header, content = read_header(hour), hour.read_bytes()
    with path.open("wb") as file:
        count = f"{header.n_records * n_hours:<8}".encode()
        file.write(content[:236] + count + content[244 : header.header_bytes])
        for _ in range(n_hours):
            file.write(content[header.header_bytes :])
    return path


def _cpu_s(function):
    start_s = time.process_time()
    function()
    return time.process_time() - start_s


def _hour_s(source):
    return np.median([_cpu_s(lambda: process(source, Overrides())) for _ in range(3)])


def run(scratch):
    eeg = rest_session(np.random.default_rng(0), 3600, rate_hz=RATE_HZ, suppressed=(0.6, 0))
    ears = [
        edfio.EdfSignal(eeg.data[n].astype(float), RATE_HZ, label=f"A{n}", physical_dimension="uV")
        for n in (1, 2)
    ]
    hour = write_edf(scratch / "hour.edf", edf_signals(eeg) + ears, datetime(2026, 1, 5))
    (source,) = scan([hour], load_choices(["rest"])).sources
    # The dearest case: a fast train on every page, and a heart to take out.
    ill = with_source(eeg, 600 * train(eeg, "triphasic", 2.5, 0.2), "Fz")
    signals = edf_signals(patterns.with_heart(ill, 1.3, 100))
    path = write_edf(scratch / "ill.edf", signals + ears, datetime(2026, 1, 5))
    (ill_source,) = scan([path], load_choices(["rest"])).sources
    windows = [replace(eeg, data=each) for each in np.split(eeg.data, 12, axis=1)]
    with threadpool_limits(1):
        ours_s, ill_s = _hour_s(source), _hour_s(ill_source)
        background_peers.measures(windows[0])
        theirs_s = _cpu_s(lambda: list(map(background_peers.measures, windows)))
    print(f"An hour of 21 channels, read and measured: {ours_s:.2f} CPU s")
    print(f"The same with discharges throughout, and ECG: {ill_s:.2f} CPU s")
    print(f"The libraries, from memory: {theirs_s:.2f} CPU s, or {theirs_s / ours_s:.1f} times")
    for n_hours in (1, 24, 72):
        path = repeated(hour, scratch / "long.edf", n_hours)
        arguments = ("ingest", path, "--paradigm", "rest", "--warehouse", scratch / str(n_hours))
        print(f"Ingest of {n_hours:2} h: {measure(*EVOKEDB, *arguments)}")
