"""The peer: what a careful MNE user would write for ERP CORE's P3. Takes .set files."""

import csv
import sys
from pathlib import Path

import mne
import numpy as np

EYES = ["HEOG_left", "HEOG_right", "VEOG_lower"]
RARE = {"11", "22", "33", "44", "55"}


def analyse(path):
    raw = mne.io.read_raw_eeglab(path, eog=EYES, preload=True)
    with path.with_name(path.name.replace("eeg.set", "events.tsv")).open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if int(row["value"]) < 100]
    names = ["rare" if row["value"] in RARE else "frequent" for row in rows]
    raw.set_annotations(mne.Annotations([float(row["onset"]) + 0.026 for row in rows], 0, names))
    raw.resample(256).set_eeg_reference(["P9", "P10"])
    raw.filter(0.1, None, method="iir", iir_params={"order": 1, "ftype": "butter"})

    fit_params = {"ortho": False, "extended": True}
    ica = mne.preprocessing.ICA(method="picard", fit_params=fit_params, random_state=0)
    ica.fit(raw.copy().filter(1, None))
    ica.exclude = ica.find_bads_eog(raw)[0]
    ica.apply(raw)

    epochs = mne.Epochs(raw, tmin=-1.3, tmax=1.8, baseline=(-0.2, 0), picks="eeg", preload=True)
    freqs, cycles = np.geomspace(2, 50, 30), np.linspace(2, 8, 30)
    for name in ("rare", "frequent"):
        power, _ = epochs[name].compute_tfr(
            "morlet", freqs, n_cycles=cycles, decim=4, average=True, return_itc=True
        )
        power.apply_baseline((-0.5, -0.2), mode="logratio")
    wave = mne.combine_evoked([epochs["rare"].average(), epochs["frequent"].average()], [1, -1])
    mean_uv = wave.get_data("Pz", units="uV", tmin=0.3, tmax=0.6).mean()
    _, peak_s = wave.filter(None, 20).pick("Pz").get_peak(tmin=0.3, tmax=0.6, mode="pos")
    print(f"{path.name} {mean_uv:.2f} µV, {1000 * peak_s:.0f} ms, {ica.n_iter_} ICA iterations")


if __name__ == "__main__":
    mne.set_log_level("error")
    for argument in sys.argv[1:]:
        analyse(Path(argument))
