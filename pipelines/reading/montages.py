"""Place the electrodes of a cap whose names do not say where they are."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from features.channels import site_name
from features.errors import RecordingError
from features.positions import misplaced, on_sphere
from features.signals import Finding, Floats, Place, Run, listing
from pipelines.reading.contents import lookup
from pipelines.reading.run_files import RunFiles
from pipelines.reading.sidecars import described
from userfiles.sheets import read_sheet, to_number
from warehouse.errors import did_you_mean

# These have x forward and y to the left.
_NOSE_ALONG_X = ("ctf", "eeglab", "4dbti", "kityokogawa")
_NOSE_ALONG_Y = ("captrak", "elektaneuromag", "acpc", "mni", "fsaverage", "scanras", "talairach")


def with_places(run: Run, own: Mapping[str, Floats], files: RunFiles, montage: str | None) -> Run:
    """A named montage comes first, then electrodes.tsv, then the file's `own` positions."""
    unplaced = [each for each in run.channels if each.kind == "scalp" and not site_name(each.name)]
    if not unplaced:
        return run.noting(*_against_labels(run, on_sphere(own), is_used=False)[1])
    findings: list[Finding] = []
    if montage:
        own = _named(montage)
        if montage.startswith("biosemi") and all(map(site_name, own)):
            return _renamed_in_order(run, list(own), montage)
    elif files.electrodes:
        own, findings = _from_table(files.electrodes, files.coordinates)
    places, doubts = _against_labels(run, on_sphere(own), is_used=True)
    findings += doubts
    channels = [
        replace(each, place=lookup(places, each.label)) if each in unplaced else each
        for each in run.channels
    ]
    n_missing = len(unplaced) - sum(bool(each.place) for each in channels)
    if montage and n_missing > len(unplaced) / 2:
        raise RecordingError(
            f"{run.name} has channels such as {unplaced[0].label}, and the montage {montage} has "
            f"{', '.join(list(own)[:3])} and so on. Name another, or rename the channels."
        )
    if n_missing > sum(each.kind == "scalp" for each in channels) / 2:
        sentence = f"{n_missing} scalp channels have no known position; channels.montage gives them"
        findings.append(Finding("positions", sentence, "note"))
    return replace(run, channels=channels).noting(*findings)


def _against_labels(
    run: Run, places: dict[str, Place], *, is_used: bool
) -> tuple[dict[str, Place], list[Finding]]:
    """Check positions by the channels with 10-20 names, and mend a wrong axis for the nose."""
    labels = {c.name: c.label for c in run.channels if c.kind == "scalp" and site_name(c.name)}

    def wrong(own: dict[str, Place]) -> list[str]:
        return misplaced({name: p for name, label in labels.items() if (p := lookup(own, label))})

    if not (names := wrong(places)):
        return places, []
    sentence = f"the positions of {listing(names)} disagree with their labels"
    turned = places
    for degrees in (90, 180, 270) if len(names) > 1 else ():
        turned = {label: (-y, x, z) for label, (x, y, z) in turned.items()}
        if not wrong(turned):
            sentence += f", and fit once the cap is turned by {degrees}°"
            return turned, [Finding("positions", sentence, "warn" if is_used else "note")]
    return places, [Finding("positions", f"{sentence}, so one of the two is wrong")]


@cache
def _named(name: str) -> dict[str, Floats]:
    import mne

    try:
        with mne.use_log_level("error"):
            montage = mne.channels.make_standard_montage(name)
            info = mne.create_info(montage.ch_names, 1, "eeg").set_montage(montage)
    except ValueError:
        known = mne.channels.get_builtin_montages()
        raise RecordingError(
            f'no montage is called "{name}".{did_you_mean(name, known)} MNE has {", ".join(known)}.'
        ) from None
    return {each["ch_name"]: each["loc"][:3] for each in info["chs"]}


def _renamed_in_order(run: Run, sites: list[str], montage: str) -> Run:
    """BioSemi's smaller caps are 10-20 ones, whose A1, A2 and so on come in a fixed order."""
    labels = [f"{'AB'[index // 32]}{index % 32 + 1}" for index in range(len(sites))]
    names = dict(zip(labels, sites, strict=True))
    if not set(labels) <= {each.label for each in run.channels}:
        raise RecordingError(
            f"{run.name} lacks some of {labels[0]} to {labels[-1]}, which {montage} has. "
            "Name another montage, or rename the channels."
        )
    return replace(
        run, channels=[replace(c, name=names.get(c.label, c.name)) for c in run.channels]
    )


def _from_table(path: Path, coordinates: Path | None) -> tuple[dict[str, Floats], list[Finding]]:
    sheet = read_sheet(path, lambda keys: {"name", "x", "y"} <= keys, "name, x, y and z")
    points = {
        row["name"]: np.array([to_number(row.get(key, ""), place, key) for key in "xyz"], float)
        for place, row in sheet.numbered()
    }
    system, findings = described([coordinates] if coordinates else [], "EEGCoordinateSystem")
    system = f"{system} {path.name.partition('space-')[2]}".lower()
    if any(name in system for name in _NOSE_ALONG_X):
        return {name: np.array([-y, x, z]) for name, (x, y, z) in points.items()}, findings
    if not any(name in system for name in _NOSE_ALONG_Y):
        sentence = "no known coordinate system goes with electrodes.tsv, so y was taken as forward"
        findings.append(Finding("positions", sentence))
    return points, findings
