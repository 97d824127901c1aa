"""Write the cleaned epochs of many recordings as a BIDS derivative."""

import json
import re
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path

from features.as_mne import accepted
from features.erp.describe import overview_tables
from features.errors import ParadigmError, RecordingError
from features.paradigms.model import MAIN
from pipelines.discovery.sources import Source
from pipelines.paradigm_files import load_overrides
from pipelines.process import process, provenance
from pipelines.running.index import Hashes
from pipelines.running.plan import Outcome, overrides_file, without_forgotten
from pipelines.single import with_distinct_runs
from warehouse.errors import WarehouseError
from warehouse.layout import Layout
from warehouse.querying import export
from warehouse.storage import store


def write_epochs(sources: Sequence[Source], layout: Layout, folder: Path) -> Iterator[Outcome]:
    """The warehouse need not exist. If it does, its overrides apply, and the forgotten stay out."""
    _describe(folder)
    hashes, written = Hashes.load(layout), dict[Path, str]()
    for source in sources:
        name, stem = source.recording_id, folder / _stem(source)
        try:
            distinct = without_forgotten(layout, with_distinct_runs(source, hashes), hashes)
            if distinct is None:
                yield Outcome.of(name, None)
            elif not source.paradigm.epoch_sets():
                yield Outcome(name, "skipped", "it has no trials")
            elif written.setdefault(stem, name) != name:
                raise RecordingError(f"BIDS would give it the name of {written[stem]}. Rename one.")
            else:
                _write(distinct, layout, stem)
                yield Outcome(name, "ok")
        except (RecordingError, ParadigmError, WarehouseError) as error:
            yield Outcome(name, "failed", str(error))


def _describe(folder: Path) -> None:
    path = folder / "dataset_description.json"
    if path.exists() and '"evokedb"' not in path.read_text(errors="replace"):
        raise WarehouseError(
            f"{folder} holds another dataset. Choose a folder such as derivatives/evokedb."
        )
    description = {
        "Name": "Cleaned epochs",
        "BIDSVersion": "1.10.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "evokedb", "Version": version("evokedb")}],
    }
    export.save(path, json.dumps(description, indent=2).encode())
    # BIDS has no name yet for a file of epochs. Lines that the user added stay.
    ignore = folder / ".bidsignore"
    lines = ignore.read_text(errors="replace").splitlines() if ignore.exists() else []
    lines += [
        pattern for pattern in ("*_epo.fif", "*_epo-*.fif", "*_epo.json") if pattern not in lines
    ]
    export.save(ignore, "".join(f"{line}\n" for line in lines).encode())


def _stem(source: Source) -> Path:
    subject, session, task = map(_label, (source.subject_id, source.session_id, source.task))
    levels = [f"sub-{subject}", *[f"ses-{session}"] * source.has_session]
    return Path(*levels, "eeg", "_".join([*levels, f"task-{task}"]))


def _label(text: str) -> str:
    return re.sub("[^A-Za-z0-9]", "", store.safe_name(text))


def _write(source: Source, layout: Layout, stem: Path) -> None:
    extracted = process(source, load_overrides(overrides_file(layout, source)), [overview_tables])
    made = provenance(source)
    sidecar = {
        "TaskName": source.task,
        "SamplingFrequency": extracted.summary["rate_hz"],
        "EEGReference": extracted.summary["actual_reference"],
        "RecordingType": "epoched",
        "RecordingId": source.recording_id,
        "IsSimulated": extracted.summary["is_simulated"],
        "Software": made["software"],
        "Paradigm": json.loads(made["paradigm_json"]),
    }
    for name in extracted.recording.binned:
        own = accepted(extracted.recording, name)
        if own.trials or name == MAIN:
            start = f"{stem}_desc-clean{'' if name == MAIN else _label(name)}"
            epochs = own.to_mne()
            export.save(Path(f"{start}_epo.json"), json.dumps(sidecar, indent=2).encode())
            epochs.save(f"{start}_epo.fif", overwrite=True, verbose="error")
