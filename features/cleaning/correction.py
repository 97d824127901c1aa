"""Decide whether ICA can run, and turn its artifact components into a correction."""

from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np

from features.cleaning import eog, eye_evidence, iclabel, ocular
from features.cleaning.continuous import MIN_CHANNELS
from features.cleaning.decisions import decision
from features.cleaning.probe import Probe
from features.errors import RecordingError
from features.paradigms.model import Cleaning, Overrides
from features.positions import landmark
from features.signals import Channel, Floats, Mask, Row
from features.spectra import hann_density

_MIN_ICA_S = 30
_TOP_HZ = 45
_LARGE_COMPONENT_PCT = 1
_SAME_VARIANCE_TOLERANCE = 0.02


def remove_components(
    probe: Probe,
    quiet: Mask,
    channels: Sequence[Channel],
    good: Mask,
    cleaning: Cleaning,
    overrides: Overrides,
    classify: Callable[[ocular.Unmixing], list[iclabel.Label]],
) -> tuple[Floats, list[Row], ocular.Unmixing | None]:
    """Return the matrix that removes artifact components, fitted on the `quiet` samples.

    The decisions and the decomposition come with it. `classify` is called only if the paradigm
    asks for ICLabel.
    """
    matrix, training = np.eye(len(channels), dtype=np.float32), probe.within(quiet)
    seconds = training.shape[1] / probe.rate_hz
    landmarks = [landmark(channel) for channel in compress(channels, good)]
    scalp = np.array([channel.kind == "scalp" for channel in channels])
    # A dense net has electrodes on the cheeks, which serve as eye channels.
    scalp[good] &= [not eog.is_below_eye(name) for name in landmarks]
    veog = eog.derive([*eog.VEOG, *eog.FRONTAL_VEOG], landmarks)
    heog = eog.derive([*eog.HEOG, *eog.FRONTAL_HEOG], landmarks)
    obstacles = {
        "switched off in the paradigm": not cleaning.ica,
        f"too few channels: {(good & scalp).sum()}, and {MIN_CHANNELS} are needed": (
            (good & scalp).sum() < MIN_CHANNELS
        ),
        f"under {_MIN_ICA_S} s of usable signal": seconds < _MIN_ICA_S,
        "no eye or frontal channel to recognise components by": (
            veog is None and heog is None and not (overrides.ica_components or cleaning.iclabel)
        ),
    }
    if reason := next((reason for reason, applies in obstacles.items() if applies), None):
        if overrides.ica_components:
            raise RecordingError(f"its override file lists components, but ICA is out: {reason}.")
        steps = ["ica", *["iclabel"] * cleaning.iclabel]
        return matrix, [decision(step, "all", "skipped", reason) for step in steps], None

    # Always the same start, so that components keep their numbers for as long as the signal does.
    unmixing = ocular.fit(training[good], np.random.default_rng(0))
    n_components = len(unmixing.weights)
    labels = classify(unmixing) if cleaning.iclabel else []
    if overrides.ica_components is None:
        near_eyes = ~scalp[good] | np.array([eog.is_periocular(name) for name in landmarks])
        suspects = ocular.suspects(unmixing, training[good], near_eyes, veog, heog)
        removed, grounds = [], {}
        for index, likeness in suspects.items():
            own = ocular.sharpened(unmixing, training[good], [index])[0].astype(np.float32)
            fast, slow = own @ training[good], (own @ probe.slow[good])[quiet[probe.samples]]
            found = eye_evidence.weigh(
                eye_evidence.Suspect(
                    training[good] @ fast, landmarks, scalp[good], fast, slow, probe.rate_hz
                )
            )
            removed += [index] * found.is_ocular
            grounds[index] = (
                ("ocular", f"{likeness}, and {found.reason}")
                if found.is_ocular
                else ("doubtful", f"may be eyes, but {found.reason}")
            )
        for index, (basis, reason) in _sure_labels(labels, cleaning).items():
            if basis in iclabel.REMOVED_CLASSES and index not in removed:
                removed.append(index)
                grounds[index] = basis, reason
            elif basis == "eye":
                # Frontal discharges can look like eyes, so ICLabel's word alone removes none.
                doubt = f"may be eyes ({reason}), but fails the tests for them"
                grounds.setdefault(index, ("doubtful", doubt))
    elif max(overrides.ica_components, default=0) > n_components:
        raise RecordingError(
            f"its override file lists a component beyond the {n_components} fitted."
        )
    else:
        removed = list(dict.fromkeys(number - 1 for number in overrides.ica_components))
        grounds = dict.fromkeys(removed, ("override", "listed in the override file"))

    weights = ocular.sharpened(unmixing, training[good], removed)
    matrix[:, good] -= (training @ np.linalg.pinv(weights @ training[good])) @ weights
    power = (unmixing.maps**2).sum(axis=0)
    peaks = np.array([channel.name for channel in channels])[good][
        np.abs(unmixing.maps).argmax(axis=0)
    ]
    rows = [decision("ica", "all", "fitted", f"{n_components} components on {seconds:.0f} s")]
    for index, peak in enumerate(peaks):
        basis, reason = grounds.get(index, ("not_ocular", "not ocular"))
        action, reason = "removed" if index in removed else "kept", f"{reason}; largest at {peak}"
        pct = 100 * power[index] / power.sum()
        rows.append(
            decision("ica", f"IC{index + 1}", action, reason, pct, basis=basis, peak_channel=peak)
        )
        if labels:
            label = labels[index]
            rows[-1] |= {"iclabel_class": label.name, "iclabel_probability": label.probability}
    if cleaning.iclabel:
        rows.append(_iclabel_decision(labels, cleaning, overrides))
    return matrix, rows, unmixing


def _sure_labels(labels: list[iclabel.Label], cleaning: Cleaning) -> dict[int, tuple[str, str]]:
    """The class of each component that ICLabel is sure enough of, and that in words."""
    return {
        index: (label.name, f"ICLabel gives {label.name} a probability of {label.probability:.2f}")
        for index, label in enumerate(labels)
        if label.probability >= cleaning.iclabel_min_probability
    }


def _iclabel_decision(labels: list[iclabel.Label], cleaning: Cleaning, overrides: Overrides) -> Row:
    if not labels:
        reason = f"under {iclabel.MIN_PLACED_CHANNELS} good scalp channels have a known place"
        return decision("iclabel", "all", "skipped", reason)
    reason = f"heart and muscle go from a probability of {cleaning.iclabel_min_probability:g}"
    if overrides.ica_components is not None:
        reason = "the override file decides what is removed"
    return decision("iclabel", "all", "labelled", reason)


def component_rows(
    unmixing: ocular.Unmixing, names: Sequence[str], seconds: Floats, rate_hz: float
) -> list[Row]:
    """Each component's map and spectrum. `seconds` are trials by channels by samples."""
    sources = unmixing.weights.astype(np.float32) @ seconds
    sizes = (unmixing.maps**2).mean(axis=0)[:, None]
    density = sizes * hann_density(sources, rate_hz, is_symmetric=True).mean(axis=0)
    return [
        {
            "ica_component": index + 1,
            "channels": list(names),
            "map_uv": own * np.sign(own[np.abs(own).argmax()]),
        }
        | {"density_db": 10 * np.log10(density[index, 1 : _TOP_HZ + 1] + 1e-12)}
        for index, own in enumerate(unmixing.maps.T)
    ]


def check_same_components(seen: Sequence[Row], now: Sequence[Row], listed: Sequence[int]) -> None:
    """Refuse an override's numbers if they were read off another decomposition.

    `seen` and `now` are rows of `cleaning_decisions`. The listed components and all the large ones
    must still peak where they did, with the share of variance that they had.
    """
    before, after = (
        {
            row["target"]: (row["peak_channel"], row["value"])
            for row in rows
            if row["step"] == "ica" and row["target"] != "all"
        }
        for rows in (seen, now)
    )
    named = [f"IC{number}" for number in listed]
    is_same = before.keys() == after.keys() and all(
        site == after[name][0] and abs(after[name][1] - share) <= _SAME_VARIANCE_TOLERANCE * share
        for name, (site, share) in before.items()
        if name in named or share >= _LARGE_COMPONENT_PCT
    )
    if before and listed and not is_same:
        raise RecordingError(
            f"its override file lists {', '.join(named)}, but the decomposition has changed since "
            "those numbers were stored, so they may now mean other components. Take out "
            "ica_components, ingest, and choose again from cleaning_decisions."
        )
