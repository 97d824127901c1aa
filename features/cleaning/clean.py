"""The cleaning steps in order, with a row for each decision."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from features.cleaning import bad_channels, eog, filters, ocular
from features.cleaning.continuous import Continuous, Stretch, Timeline
from features.errors import RecordingError
from features.paradigms.model import Cleaning, Overrides, Paradigm
from features.signals import Floats, Ints, Mask, Row, Run

_PROBE_HZ = 64
_MIN_ICA_S = 30
_MAX_INTERPOLATED_SHARE = 1 / 3
_PLAUSIBLE_UV = (0.5, 1000)


@dataclass(frozen=True)
class Cleaned:
    """Cleaned scalp channels, before (`wide`) and after (`narrow`) the low-pass."""

    wide: Floats
    narrow: Floats
    sites: list[str]
    timeline: Timeline
    eyes: dict[str, Floats]
    unusable: dict[str, str]
    uncorrected: dict[str, Floats]
    training: Mask
    decisions: list[Row]

    @property
    def has_ica(self) -> bool:
        return any((row["step"], row["action"]) == ("ica", "fitted") for row in self.decisions)


def decision(step: str, target: str, action: str, reason: str, value: float | None = None) -> Row:
    return {"step": step, "target": target, "action": action, "reason": reason, "value": value}


def clean(
    recorded: Continuous,
    runs: Sequence[Run],
    stimuli: Ints,
    paradigm: Paradigm,
    overrides: Overrides,
    rng: np.random.Generator,
) -> Cleaned:
    """High-pass, reference, correct the eyes, interpolate and low-pass.

    The spatial steps are all linear, so they are composed as matrices and applied once.
    """
    cleaning, timeline = paradigm.cleaning, recorded.timeline
    if (cleaning.highpass_hz or 0) >= timeline.rate_hz / 2:
        raise RecordingError(f"highpass_hz is above half its rate of {timeline.rate_hz:g} Hz.")
    names = [channel.name for channel in recorded.channels]
    scalp = np.array([channel.kind == "scalp" for channel in recorded.channels])
    highpass = partial(filters.highpass, rate_hz=timeline.rate_hz, cleaning=cleaning)
    data = timeline.each(highpass, recorded.data)
    probe, probe_samples, probe_hz = _probe(data, timeline)
    _check_unit(probe[scalp & ~np.isin(names, list(recorded.dead))])

    measured = {site for each in paradigm.components.values() for site in each.sites}
    bad = _find_bad(recorded, runs, probe, probe_hz, cleaning, overrides)
    good = ~np.isin(names, list(bad))
    if not (good & scalp).any():
        raise RecordingError("every scalp channel is marked bad. Check bad_channels.")
    reference = _reference(names, scalp, good, cleaning)
    data, probe = reference @ data, reference @ probe

    training = ocular.training_mask(data[good], timeline, stimuli, cleaning.ica_reject_uv)
    correction, ica_rows = _correct_eyes(
        probe[:, training[probe_samples]], probe_hz, names, scalp, bad, cleaning, overrides, rng
    )
    repair, unusable, channel_rows = _repair(names, scalp, bad, measured, cleaning)
    if cleaning.reference == "average":
        # Interpolated sites rejoin the average, so that it covers the same head for everyone.
        repair = _reference(names, scalp, ~np.isin(names, list(unusable)), cleaning) @ repair
    spatial = repair @ correction

    kept = scalp & ~np.isin(names, [*unusable, *(set(cleaning.drop_channels) - measured)])
    if not kept.any():
        raise RecordingError("no scalp channel is left after drop_channels and bad channels.")
    wide = spatial[kept] @ data
    lowpass = partial(filters.lowpass, rate_hz=timeline.rate_hz, cleaning=cleaning)
    return Cleaned(
        wide=wide,
        narrow=timeline.each(lowpass, wide),
        sites=[name for name, is_kept in zip(names, kept, strict=True) if is_kept],
        timeline=timeline,
        eyes=_eye_channels(data, spatial, names, ~scalp & good, set(bad)),
        unusable=unusable | dict.fromkeys(recorded.absent, "missing from some runs"),
        uncorrected={site: data[names.index(site)].copy() for site in measured & set(names)},
        training=training,
        decisions=_loading_rows(recorded) + channel_rows + ica_rows,
    )


def _probe(data: Floats, timeline: Timeline) -> tuple[Floats, Ints, float]:
    """Return a thinned copy without slow drift, for judging channels and fitting ICA.

    Both look at how channels mix at one instant, which aliasing does not change.
    """
    step = max(1, int(timeline.rate_hz // _PROBE_HZ))
    rate_hz = timeline.rate_hz / step

    def samples(stretch: Stretch) -> Ints:
        return np.arange(stretch.samples.start, stretch.samples.stop, step)

    parts = [
        filters.butterworth(data[:, samples(stretch)], rate_hz, "highpass", 1, 2)
        for stretch in timeline.stretches
    ]
    return np.hstack(parts), np.concatenate(list(map(samples, timeline.stretches))), rate_hz


def _check_unit(probe: Floats) -> None:
    typical = float(np.median(bad_channels.robust_sd(probe[:, ::5])))
    largest = float(np.quantile(np.abs(probe[:, ::5]), 0.999))
    if largest < _PLAUSIBLE_UV[0] or typical > _PLAUSIBLE_UV[1]:
        raise RecordingError(
            f"its scalp channels vary by about {typical:.2g} µV, where EEG varies by 1 to 100 µV. "
            "The unit in the header is probably wrong: correct it, or export the file again."
        )


def _loading_rows(recorded: Continuous) -> list[Row]:
    rows = [
        decision("channel", name, "dropped", "missing from some runs")
        for name in sorted(recorded.absent)
    ]
    if recorded.dropout_s:
        rows.append(decision("dropout", "signal", "cut", "flat or NaN", recorded.dropout_s))
    return rows


def _find_bad(
    recorded: Continuous,
    runs: Sequence[Run],
    probe: Floats,
    probe_hz: float,
    cleaning: Cleaning,
    overrides: Overrides,
) -> dict[str, str]:
    names = [channel.name for channel in recorded.channels]
    bad = dict.fromkeys(sorted(recorded.dead), "flat or NaN")
    if overrides.bad_channels is not None:
        if unknown := set(overrides.bad_channels) - set(names):
            raise RecordingError(
                f"its override file lists {', '.join(sorted(unknown))} as bad, but the channels "
                f"are {', '.join(names)}."
            )
        return dict.fromkeys(overrides.bad_channels, "listed in the override file") | bad
    if not isinstance(cleaning.bad_channels, str):
        listed = [name for name in cleaning.bad_channels if name in names]
        return dict.fromkeys(listed, "listed in the paradigm") | bad
    marked = {c.name for run in runs for c in run.channels if c.label in run.marked_bad}
    bad = {name: "marked bad in the source" for name in names if name in marked} | bad
    rows = [i for i, c in enumerate(recorded.channels) if c.kind == "scalp" and c.name not in bad]
    return bad_channels.find_noisy(probe[rows], [names[i] for i in rows], probe_hz) | bad


def _reference(names: list[str], scalp: Mask, good: Mask, cleaning: Cleaning) -> Floats:
    matrix = np.eye(len(names), dtype=np.float32)
    if cleaning.reference == "recorded":
        return matrix
    monopolar = np.array([not eog.is_bipolar(name) for name in names])
    if cleaning.reference == "average":
        members = good & (monopolar if cleaning.average_includes_eog else scalp)
        if members.sum() < 2:
            raise RecordingError('an average reference needs two channels. Use "recorded".')
    else:
        if missing := [site for site in cleaning.reference if site not in names]:
            raise RecordingError(
                f"the reference needs {', '.join(missing)}, but the channels are "
                f"{', '.join(names)}. Set cleaning.reference in a paradigm file."
            )
        members = np.isin(names, cleaning.reference)
    matrix[monopolar] -= members / members.sum()
    return matrix


def _correct_eyes(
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


def _repair(
    names: list[str], scalp: Mask, bad: dict[str, str], measured: set[str], cleaning: Cleaning
) -> tuple[Floats, dict[str, str], list[Row]]:
    """Return the matrix that interpolates, the channels left unusable, and the decisions."""
    matrix = np.eye(len(names), dtype=np.float32)
    if not bad:
        return matrix, {}, []
    references = set(() if isinstance(cleaning.reference, str) else cleaning.reference)
    protected = measured | references
    placed = [n for n, s in zip(names, scalp, strict=True) if s and n in bad_channels.positions()]
    donors = [name for name in placed if name not in bad]
    rebuilt = [name for name in placed if name in bad and name not in protected]
    if len(donors) < bad_channels.MIN_CHANNELS or len(rebuilt) > _MAX_INTERPOLATED_SHARE * len(
        placed
    ):
        rebuilt = []
    if rebuilt:
        rows = [names.index(name) for name in rebuilt]
        matrix[rows] = 0
        columns = [names.index(name) for name in donors]
        matrix[np.ix_(rows, columns)] = bad_channels.spline_weights(donors, rebuilt)
    unusable = {n: f"bad ({why})" for n, why in bad.items() if n not in rebuilt}
    actions = {n: "kept" if n in references else "dropped" for n in bad}
    actions |= dict.fromkeys(rebuilt, "interpolated")
    return matrix, unusable, [decision("channel", n, actions[n], why) for n, why in bad.items()]


def _eye_channels(
    data: Floats, spatial: Floats, names: list[str], is_eye: Mask, bad: set[str]
) -> dict[str, Floats]:
    """Return what artifact tests and the blink trace look at, each as channels by samples."""
    weights = {"corrected_eog": spatial[is_eye]} if is_eye.any() else {}
    for name, recipes in (
        ("veog", eog.VEOG),
        ("heog", eog.HEOG),
        ("blink", [*eog.VEOG, *eog.FRONTAL_VEOG]),
    ):
        if (derived := eog.derive(recipes, names, bad)) is not None:
            weights |= {name: derived[None], f"corrected_{name}": derived[None] @ spatial}
    return {name: rows @ data for name, rows in weights.items()}
