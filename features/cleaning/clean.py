"""The cleaning steps in order, with a row for each decision."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from features.cleaning import bad_channels, eog, filters, interpolation, ocular
from features.cleaning.continuous import Continuous, Stretch, Timeline
from features.cleaning.correction import correct_eyes
from features.cleaning.decisions import decision
from features.cleaning.reference import reference_matrix
from features.errors import RecordingError
from features.paradigms.model import Overrides, Paradigm
from features.signals import Floats, Ints, Mask, Row, Run

_PROBE_HZ = 64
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
    bad = bad_channels.find_bad(recorded, runs, probe, probe_hz, cleaning, overrides)
    good = ~np.isin(names, list(bad))
    if not (good & scalp).any():
        raise RecordingError("every scalp channel is marked bad. Check bad_channels.")
    reference = reference_matrix(names, scalp, good, cleaning)
    data, probe = reference @ data, reference @ probe

    training = ocular.training_mask(data[good], timeline, stimuli, cleaning.ica_reject_uv)
    correction, ica_rows = correct_eyes(
        probe[:, training[probe_samples]], probe_hz, names, scalp, bad, cleaning, overrides, rng
    )
    repair, unusable, channel_rows = interpolation.repair(names, scalp, bad, measured, cleaning)
    if cleaning.reference == "average":
        # Interpolated sites rejoin the average, so that it covers the same head for everyone.
        repair = reference_matrix(names, scalp, ~np.isin(names, list(unusable)), cleaning) @ repair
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
        eyes=eog.eye_channels(data, spatial, names, ~scalp & good, set(bad)),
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
