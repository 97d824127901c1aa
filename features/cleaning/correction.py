"""Decide whether ICA can run, and turn its ocular components into a correction."""

import numpy as np

from features.cleaning import bad_channels, eog, ocular
from features.cleaning.decisions import decision
from features.errors import RecordingError
from features.paradigms.model import Cleaning, Overrides
from features.signals import Floats, Mask, Row

_MIN_ICA_S = 30


def correct_eyes(
    training: Floats,
    rate_hz: float,
    names: list[str],
    scalp: Mask,
    bad: dict[str, str],
    cleaning: Cleaning,
    overrides: Overrides,
    rng: np.random.Generator,
) -> tuple[Floats, list[Row]]:
    """Return the matrix that removes ocular components."""
    matrix = np.eye(len(names), dtype=np.float32)
    good = ~np.isin(names, list(bad))
    veog = eog.derive([*eog.VEOG, *eog.FRONTAL_VEOG], names, set(bad))
    heog = eog.derive([*eog.HEOG, *eog.FRONTAL_HEOG], names, set(bad))
    obstacles = {
        "switched off in the paradigm": not cleaning.ica,
        f"too few channels: {(good & scalp).sum()}, and {bad_channels.MIN_CHANNELS} are needed": (
            (good & scalp).sum() < bad_channels.MIN_CHANNELS
        ),
        f"under {_MIN_ICA_S} s of usable signal": training.shape[1] < _MIN_ICA_S * rate_hz,
        "no eye or frontal channel to recognise components by": (
            veog is None and heog is None and not overrides.ica_components
        ),
    }
    if reason := next((reason for reason, applies in obstacles.items() if applies), None):
        if overrides.ica_components:
            raise RecordingError(f"its override file lists components, but ICA is out: {reason}.")
        return matrix, [decision("ica", "all", "skipped", reason)]

    unmixing = ocular.fit(training[good], rng)
    n_components = len(unmixing.weights)
    if overrides.ica_components is None:
        near_eyes = ~scalp | np.array([eog.is_periocular(name) for name in names])
        veog, heog = (None if weights is None else weights[good] for weights in (veog, heog))
        removed = ocular.pick_ocular(unmixing, training[good], near_eyes[good], veog, heog)
    elif max(overrides.ica_components, default=0) > n_components:
        raise RecordingError(
            f"its override file lists a component beyond the {n_components} fitted."
        )
    else:
        removed = {n - 1: "listed in the override file" for n in overrides.ica_components}

    weights = ocular.sharpened(unmixing, training[good], list(removed))
    matrix[:, good] -= (training @ np.linalg.pinv(weights @ training[good])) @ weights
    power = (unmixing.maps**2).sum(axis=0)
    peaks = np.array(names)[good][np.abs(unmixing.maps).argmax(axis=0)]
    seconds = training.shape[1] / rate_hz
    return matrix, [
        decision("ica", "all", "fitted", f"{n_components} components on {seconds:.0f} s"),
        *(
            decision(
                "ica",
                f"IC{index + 1}",
                "removed" if index in removed else "kept",
                f"{removed.get(index, 'not ocular')}; largest at {peaks[index]}",
                100 * power[index] / power.sum(),
            )
            for index in range(n_components)
        ),
    ]
