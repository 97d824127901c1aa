"""The cleaning steps in order, with a row for each decision."""

from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np

from features.cleaning import bad_channels, eog, filters, interpolation, mains, ocular
from features.cleaning.continuous import Continuous, Timeline
from features.cleaning.correction import correct_eyes
from features.cleaning.probe import make_probe
from features.cleaning.reference import reference_matrix
from features.errors import RecordingError
from features.paradigms.model import Overrides, Paradigm
from features.signals import Floats, Mask, Row

_PLAUSIBLE_UV = (0.5, 1000)


@dataclass(frozen=True)
class Cleaned:
    """Cleaned scalp channels: `wide` as they are, `humless` less the mains, `narrow` low-passed.

    `training` marks the quiet part of the `task`. `mains_uv` gives the hum of each scalp channel.
    """

    wide: Floats
    humless: Floats
    narrow: Floats
    sites: list[str]
    timeline: Timeline
    eyes: dict[str, Floats]
    unusable: dict[str, str]
    uncorrected: dict[str, Floats]
    task: Mask
    training: Mask
    mains_hz: float | None
    mains_uv: dict[str, float]
    decisions: list[Row]

    @property
    def has_ica(self) -> bool:
        return any((row["step"], row["action"]) == ("ica", "fitted") for row in self.decisions)


def clean(
    recorded: Continuous, known_bad: dict[str, str], paradigm: Paradigm, overrides: Overrides
) -> Cleaned:
    """High-pass, reference, correct the eyes, interpolate and low-pass.

    The spatial steps are all linear, so they are composed as matrices and applied once.
    """
    cleaning, timeline = paradigm.cleaning, recorded.timeline
    if (cleaning.highpass_hz or 0) >= timeline.rate_hz / 2:
        raise RecordingError(f"highpass_hz is above half its rate of {timeline.rate_hz:g} Hz.")
    names = [channel.name for channel in recorded.channels]
    scalp = np.array([channel.kind == "scalp" for channel in recorded.channels])
    alive = scalp & ~np.isin(names, list(recorded.dead))
    highpass = partial(filters.highpass, rate_hz=timeline.rate_hz, cleaning=cleaning)
    humming = timeline.each(highpass, recorded.data)
    hum = mains.find(humming, alive, timeline, recorded.task, cleaning.mains_hz)
    data = hum.remove(humming, timeline)
    probe = make_probe(data, timeline)
    on_task = probe.within(recorded.task)
    _check_unit(on_task[alive])

    bad = {name: why for name, why in known_bad.items() if name in names} | recorded.dead
    if bad_channels.is_automatic(cleaning, overrides):
        judged = scalp & ~np.isin(names, list(bad))
        bad |= bad_channels.find_noisy(
            on_task[judged], list(compress(names, judged)), probe.rate_hz
        )
    good = ~np.isin(names, list(bad))
    if not (good & scalp).any():
        raise RecordingError("every scalp channel is marked bad. Check bad_channels.")
    reference = reference_matrix(names, scalp, good, cleaning)
    data, probe = reference @ data, probe.mixed(reference)

    is_frontal = ~scalp | np.array([eog.is_frontal(name) for name in names])
    training = ocular.training_mask(
        data[good], is_frontal[good], timeline, recorded.task, cleaning.ica_reject_uv
    )
    correction, ica_rows = correct_eyes(probe, training, names, scalp, bad, cleaning, overrides)
    repair, unusable, channel_rows = interpolation.repair(names, scalp, bad, paradigm)
    if cleaning.reference == "average":
        # Interpolated sites rejoin the average, so that it covers the same head for everyone.
        repair = reference_matrix(names, scalp, ~np.isin(names, list(unusable)), cleaning) @ repair
    spatial = repair @ correction

    measured = paradigm.measured_sites
    kept = scalp & ~np.isin(names, [*unusable, *(set(cleaning.drop_channels) - measured)])
    if not kept.any():
        raise RecordingError("no scalp channel is left after drop_channels and bad channels.")
    humless = spatial[kept] @ data
    lowpass = partial(filters.lowpass, rate_hz=timeline.rate_hz, cleaning=cleaning)
    return Cleaned(
        wide=(spatial @ reference)[kept] @ humming if hum.lines_hz else humless,
        humless=humless,
        narrow=timeline.each(lowpass, humless),
        sites=list(compress(names, kept)),
        timeline=timeline,
        eyes=eog.eye_channels(data, spatial, names, ~scalp & good, set(bad)),
        unusable=unusable | dict.fromkeys(recorded.absent, "missing from some runs"),
        uncorrected={s: reference[names.index(s)] @ humming for s in measured & set(names)},
        task=recorded.task,
        training=training,
        mains_hz=min(hum.lines_hz, default=None),
        mains_uv=dict(zip(compress(names, alive), hum.amplitudes_uv, strict=False)),
        decisions=recorded.decisions + channel_rows + ica_rows,
    )


def _check_unit(probe: Floats) -> None:
    typical = float(np.median(bad_channels.robust_sd(probe[:, ::5])))
    largest = float(np.quantile(np.abs(probe[:, ::5]), 0.999))
    if largest < _PLAUSIBLE_UV[0] or typical > _PLAUSIBLE_UV[1]:
        raise RecordingError(
            f"its scalp channels vary by about {typical:.2g} µV, where EEG varies by 1 to 100 µV. "
            "The unit in the header is probably wrong: correct it, or export the file again."
        )
