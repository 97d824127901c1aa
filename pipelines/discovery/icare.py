"""The folders of I-CARE, the public EEG data set of coma after cardiac arrest.

`training/0284/` holds the patient's `0284.txt` and WFDB records such as `0284_001_004_EEG`.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from pipelines.discovery.manifest import Listed
from pipelines.discovery.sources import NAMES, Found, Source
from pipelines.reading.companions import ICARE_NAME, head
from userfiles.sheets import column_key, is_missing, read_text
from warehouse.errors import WarehouseError
from warehouse.people.imports import Fact

SOURCE = "I-CARE"
TASK = "rest"
_ATTRIBUTES = ("site", "age", "sex", "rosc", "ohca", "shockable_rhythm", "ttm")
_OUTCOMES = ("outcome", "cpc")
_NOT_EEG = "are I-CARE's REF and OTHER groups, which are not scalp EEG"
_ORPHANS = "lack the EEG's .hea file of the same segment"


def patient_of(path: Path) -> str | None:
    named = ICARE_NAME.fullmatch(path.name)
    return named["patient"] if named else None


def without_other_groups(files: Sequence[Path], found: Found) -> list[Path]:
    """Of I-CARE's records, keep the EEG's headers. The reader finds their samples and their ECG."""
    kept, known, left = [], set(files), dict[tuple[Path, str], Path]()
    for file in files:
        if not (named := ICARE_NAME.fullmatch(file.name)) or file.name.endswith("_EEG.hea"):
            kept.append(file)
        elif named["group"] in ("REF", "OTHER"):
            left.setdefault((file.parent, _NOT_EEG), file)
        elif file.with_name(f"{named['segment']}_EEG.hea") not in known:
            left.setdefault((file.parent, _ORPHANS), file)
    # One file stands for its folder, since the data set has many thousands of these.
    for (_, why), file in left.items():
        what = f"some files were not taken, since they {why}"
        advice = f"Not taken, since they {why}: files such as {NAMES}."
        found.leave(file, "not_taken", "note", what, advice, file.name)
    return kept


def listed(files: Iterable[Path], manifest: Mapping[Path, Listed]) -> dict[Path, Listed]:
    """A segment's name does the work of a manifest's row, unless one says otherwise."""
    rows = {file: manifest.get(file, Listed()) for file in files if patient_of(file)}
    return {
        file: replace(row, subject_id=row.subject_id or patient_of(file), task=row.task or TASK)
        for file, row in rows.items()
    }


def is_patient_file(path: Path) -> bool:
    is_named = path.name == f"{path.parent.name}.txt"
    return is_named and head(path).removeprefix(b"\xef\xbb\xbf").startswith(b"Patient:")


def patient_files(sources: Iterable[Source]) -> dict[Path, str]:
    """Map the text file beside each patient's segments to the id that they are stored under."""
    return {
        run.path.with_name(f"{patient}.txt"): source.subject_id
        for source in sources
        for run in source.runs
        if (patient := patient_of(run.path))
    }


def read_facts(path: Path, subject_id: str) -> list[Fact]:
    """Read the `Name: value` lines that the data set defines. Any other line is ignored."""
    lines = (line.partition(":") for line in read_text(path).splitlines())
    said = {column_key(name): value.strip() for name, _, value in lines}
    if said.get("patient") != path.stem:
        raise WarehouseError(f'Expected the line "Patient: {path.stem}" in it.')
    said["site"] = said.get("hospital", "")
    return [
        {
            "subject_id": subject_id,
            "session_id": None,
            "attribute": name,
            "value": None if is_missing(said.get(name, "")) else said[name],
            "is_outcome": name in _OUTCOMES,
        }
        for name in (*_ATTRIBUTES, *_OUTCOMES)
    ]
