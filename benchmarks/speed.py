"""evokedb beside a plain MNE script and MNE-BIDS-Pipeline, on the same simulated files."""

import json
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
from scipy.io import savemat

from benchmarks.timing import EVOKEDB, measure, median
from pipelines.running.pool import n_cores
from pipelines.simulation import bedside
from pipelines.simulation.tasks import p3_session

N_RECORDINGS, N_FOR_PIPELINE = 8, 2
PIPELINE_CONFIG = """
bids_root, deriv_root, task, ch_types = {root!r}, {derivatives!r}, "P3", ["eeg"]
eeg_template_montage, eeg_reference = "spherical_1005", ["P9", "P10"]
raw_resample_sfreq, l_freq, h_freq = 256, 0.1, None
spatial_filter, ica_algorithm = "ica", "picard-extended_infomax"
epochs_tmin, epochs_tmax, baseline = -1.3, 1.8, (-0.2, 0)
conditions = time_frequency_conditions = ["rare", "frequent"]
contrasts, decode, run_source_estimation = [("rare", "frequent")], False, False
time_frequency_freq_min, time_frequency_freq_max = 2, 31
n_jobs = {n_jobs}
"""


def write_dataset(root, n_recordings, n_trials=200):
    """ERP CORE's size and format: 33 channels at 1024 Hz for 6 minutes, as .set and .fdt."""
    for index in range(n_recordings):
        session = p3_session(np.random.default_rng(index), rate_hz=1024, n_trials=n_trials)
        data = np.hstack([session.data, session.data[:, : -1 - 50 * 1024 : -1]])
        stem = root / f"sub-{index:03}" / "eeg" / f"sub-{index:03}_task-P3"
        stem.parent.mkdir(parents=True)
        data.T.astype("<f4").tofile(f"{stem}_eeg.fdt")
        names = [name.replace("FP", "Fp") for name in session.names]
        fields = {"nbchan": len(names), "pnts": data.shape[1], "trials": 1, "srate": 1024.0}
        fields |= {"data": f"{stem.name}_eeg.fdt", "xmin": 0.0, "event": np.empty(0)}
        fields["chanlocs"] = np.rec.fromarrays([names], names=["labels"])
        savemat(f"{stem}_eeg.set", {"EEG": fields})
        kinds = {11: "rare", 201: "response", 202: "error"}
        events = [
            f"{t:.4f}\t0\t{kinds.get(code, 'frequent')}\t{code}" for t, code in session.events
        ]
        Path(f"{stem}_events.tsv").write_text(
            "\n".join(["onset\tduration\ttrial_type\tvalue", *events])
        )
        channels = [f"{name}\t{'EOG' if 'EOG' in name else 'EEG'}\tuV" for name in names]
        Path(f"{stem}_channels.tsv").write_text("\n".join(["name\ttype\tunits", *channels]))
        Path(f"{stem}_eeg.json").write_text(
            json.dumps({"TaskName": "P3", "PowerLineFrequency": 60})
        )
    (root / "dataset_description.json").write_text('{"Name": "Simulated", "BIDSVersion": "1.10.0"}')
    return sorted(root.rglob("*.set"))


def ingest(folder, warehouse):
    shutil.rmtree(warehouse, ignore_errors=True)
    return measure(*EVOKEDB, "ingest", folder, "--warehouse", warehouse)


def compare(name, theirs, ours):
    ratios = (getattr(theirs, key) / getattr(ours, key) for key in ("wall_s", "cpu_s", "peak_mb"))
    print(
        f"{name:<22}{theirs}   ratios: " + "wall {:.1f}, CPU {:.1f}, memory {:.1f}".format(*ratios)
    )


def run(scratch):
    root, warehouse = scratch / "bids", scratch / "warehouse"
    files = write_dataset(root, N_RECORDINGS)
    script = Path(__file__).with_name("plain_mne.py")
    shares = [
        shlex.join(map(str, [sys.executable, script, *files[n :: n_cores()]]))
        for n in range(n_cores())
    ]
    # In turns, so that a machine whose speed drifts favours neither side.
    turns = [
        (
            ingest(root, warehouse),
            measure(sys.executable, script, *files),
            measure("sh", "-c", " & ".join([*shares, "wait"]), OPENBLAS_NUM_THREADS="1"),
        )
        for _ in range(3)
    ]
    ours, plain, side_by_side = (median(list(each)) for each in zip(*turns, strict=True))
    print(f"{'evokedb':<22}{ours}")
    compare("plain MNE", plain, ours)
    print("in each turn:", *(f"{theirs.wall_s / own.wall_s:.1f}" for own, theirs, _ in turns))
    print(plain.output)
    compare("plain MNE, one a core", side_by_side, ours)
    if pipeline := shutil.which("mne_bids_pipeline"):
        config, few = scratch / "config.py", scratch / "few"
        write_dataset(few, N_FOR_PIPELINE)
        ours = median([ingest(few, scratch / "few-warehouse") for _ in range(3)])
        print(f"{f'evokedb, {N_FOR_PIPELINE} recordings':<22}{ours}")
        settings = {
            "root": str(few),
            "derivatives": str(scratch / "out"),
            "n_jobs": n_cores(),
        }
        config.write_text(PIPELINE_CONFIG.format(**settings))
        compare("MNE-BIDS-Pipeline", measure(pipeline, "--config", config, MPLBACKEND="agg"), ours)
    else:
        print("MNE-BIDS-Pipeline is not on the PATH, so it was left out. `make bench` installs it.")

    for label, command in (
        ("--help", ["--help"]),
        ("query", ["query", "from recording_qc limit 5"]),
    ):
        costs = [measure(*EVOKEDB, *command, EVOKEDB_WAREHOUSE=str(warehouse)) for _ in range(7)]
        print(f"{label:<22}{median(costs)}")
    for label, n_trials in (("one recording", 200), ("ten times as long", 2330)):
        write_dataset(scratch / label, 1, n_trials)
        print(f"{label:<22}{ingest(scratch / label, warehouse)}")
    setup, rng = bedside.Setup(first_block_s=1500, idle_s=900), np.random.default_rng(0)
    bedside.write_patient(scratch / "icu", "sim", setup, rng, duration_s=4800, all_inputs=True)
    print(f"{'80 min bedside EDF':<22}{ingest(scratch / 'icu', warehouse)}")
