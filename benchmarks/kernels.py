"""The hand-tuned numerics beside the libraries, in CPU time on one thread."""

import time

import numpy as np
from mne.time_frequency import tfr_array_morlet
from picard import picard
from scipy.signal import resample_poly
from threadpoolctl import threadpool_limits

from features.cleaning import filters, ocular
from features.dynamics import morlet
from pipelines.simulation.tasks import p3_session


def _cpu_s(action):
    start = time.process_time()
    action()
    return time.process_time() - start


def run(_):
    rng = np.random.default_rng(0)
    session = p3_session(rng, rate_hz=1024)
    data = session.data[:28, ::4].copy()
    training = filters.butterworth(data[:, ::4], 64, "highpass", 1, 2)
    samples = np.array([round(256 * onset_s) for onset_s, code in session.events if code < 100])
    epochs = np.array([data[:, sample - 332 : sample + 460] for sample in samples])
    freqs, cycles = np.geomspace(2, 50, 30), np.linspace(2, 8, 30)
    bank, offsets = morlet.make_bank(freqs, cycles, 256), np.arange(-128, 257, 4)
    pairs = {
        "Resampling": (
            lambda: resample_poly(session.data, 1, 4, axis=1, padtype="edge"),
            lambda: [filters.resample(row, 1024, 256) for row in session.data],
        ),
        "ICA": (
            lambda: picard(training.astype(float), n_components=20, tol=1e-4, random_state=0),
            lambda: ocular.fit(training, rng),
        ),
        "Morlet": (
            lambda: tfr_array_morlet(epochs, 256, freqs, cycles, decim=4, output="avg_power_itc"),
            lambda: morlet.power_and_coherence(data, samples, offsets, bank),
        ),
    }
    with threadpool_limits(1):
        for name, (theirs, ours) in pairs.items():
            print(f"{name}: library {_cpu_s(theirs):.2f} s, ours {_cpu_s(ours):.2f} s")
