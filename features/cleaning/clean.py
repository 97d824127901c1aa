"""The cleaning steps in order, with a row for each decision."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np

from features.cleaning import (
    bad_channels,
    eog,
    filters,
    iclabel,
    interpolation,
    mains,
    ocular,
    referencing,
)
from features.cleaning.continuous import Continuous, Timeline
from features.cleaning.correction import component_rows, remove_components
from features.cleaning.probe import make_probe
from features.errors import RecordingError
from features.paradigms.model import Overrides, Paradigm
from features.positions import landmark, places_of
from features.reference import MIXED
from features.signals import Channel, Finding, Floats, Ints, Mask, Row

_PLAUSIBLE_UV = (0.5, 1000)
_SPECTRUM_SECONDS = 100


@dataclass(frozen=True)
class Cleaned:
    """The cleaned scalp channels: `wide` as they are, `humless` without the mains, and `narrow`
    low-passed too.

    `reference` is what they are really measured against. `task` marks the samples near a stimulus,
    and `training` the quiet ones among them. `unusable` says why a channel is not in `sites`.
    `mixing` (sites by `electrodes`) is what the references, ICA and interpolation do to a field,
    and `filtered` is what the filters of `narrow` do to a time course.
    """

    wide: Floats
    humless: Floats
    narrow: Floats
    sites: list[str]
    channels: dict[str, Channel]
    reference: str
    electrodes: list[str]
    mixing: Floats
    filtered: Callable[[Floats], Floats]
    timeline: Timeline
    eyes: dict[str, Floats]
    unusable: dict[str, str]
    uncorrected: dict[str, Floats]
    task: Mask
    training: Mask
    clipped: dict[str, Ints]


@dataclass(frozen=True)
class CleaningReport:
    """What cleaning found and did. `mains_uv` gives the hum of each scalp channel."""

    recorded_reference: str
    mains_hz: float | None
    mains_uv: dict[str, float]
    has_ica: bool
    decisions: list[Row]
    ica_components: list[Row]
    findings: list[Finding]


def clean(
    recorded: Continuous, known_bad: dict[str, str], paradigm: Paradigm, overrides: Overrides
) -> tuple[Cleaned, CleaningReport]:
    """High-pass, reference, correct the eyes, interpolate and low-pass.

    The spatial steps are all linear, so they are composed as matrices and applied once.
    """
    cleaning, timeline = paradigm.cleaning, recorded.timeline
    if (cleaning.highpass_hz or 0) >= timeline.rate_hz / 2:
        raise RecordingError(f"highpass_hz is above half its rate of {timeline.rate_hz:g} Hz.")
    names = [channel.name for channel in recorded.channels]
    scalp = np.array([channel.kind == "scalp" for channel in recorded.channels])
    alive = scalp & ~np.isin(names, [*recorded.dead, recorded.reference])
    highpass = partial(filters.highpass, rate_hz=timeline.rate_hz, cleaning=cleaning)
    humming = timeline.each(highpass, recorded.data)
    hum = mains.find(humming, alive, timeline, recorded.task, cleaning.mains_hz)
    data = hum.remove(humming, timeline)
    probe = make_probe(data, timeline)
    on_task = probe.within(recorded.task)
    _check_unit(on_task[alive])

    bad = {name: why for name, why in known_bad.items() if name in names} | recorded.dead
    bad.pop(recorded.reference, None)
    judged = alive & ~np.isin(names, list(bad))
    quiet = {}
    if recorded.reference != MIXED:  # each run's reference would seem quiet
        quiet = bad_channels.find_quiet(on_task[judged], list(compress(names, judged)))
    if bad_channels.is_automatic(cleaning, overrides):
        noisy = bad_channels.find_noisy(
            on_task[judged], list(compress(names, judged)), probe.rate_hz
        )
        bad |= noisy | quiet
    good = ~np.isin(names, list(bad))
    if not (good & alive).any():
        raise RecordingError("every scalp channel is marked bad. Check bad_channels.")
    recorded_reference = referencing.as_recorded(recorded.reference, on_task[scalp])
    cleaning, actual = referencing.wanted(cleaning, recorded_reference)
    reference = referencing.matrix(names, scalp, good, cleaning)
    data, probe = reference @ data, probe.mixed(reference)

    landmarks = [landmark(channel) for channel in recorded.channels]
    is_frontal = ~scalp | np.array([eog.is_frontal(name) for name in landmarks])
    training = ocular.training_mask(
        data[good], is_frontal[good], timeline, recorded.task, cleaning.ica_reject_uv
    )

    def classify(unmixing: ocular.Unmixing) -> list[iclabel.Label]:
        channels = list(compress(recorded.channels, good))
        return iclabel.classify(unmixing, data[good], channels, timeline, training)

    correction, ica_rows, unmixing = remove_components(
        probe, training, recorded.channels, good, cleaning, overrides, classify
    )
    components = []
    if unmixing and len(starts := timeline.segments(training, second := round(timeline.rate_hz))):
        starts = starts[:: -(-len(starts) // _SPECTRUM_SECONDS)]
        seconds = np.array([data[good, start : start + second] for start in starts])
        components = component_rows(
            unmixing, list(compress(names, good)), seconds, timeline.rate_hz
        )
    repair, unusable, channel_rows = interpolation.repair(
        names, places_of(recorded.channels), bad, paradigm
    )
    if cleaning.reference == "average":
        # Interpolated sites rejoin the average, so that it covers the same head for everyone.
        repair = (
            referencing.matrix(names, scalp, ~np.isin(names, list(unusable)), cleaning) @ repair
        )
    elif cleaning.reference == "recorded" and actual in names:
        unusable[actual] = "the reference, so it is zero by definition"
    spatial = repair @ correction

    measured = paradigm.measured_sites
    kept = scalp & ~np.isin(names, [*unusable, *(set(cleaning.drop_channels) - measured)])
    if not kept.any():
        raise RecordingError("no scalp channel is left after drop_channels and bad channels.")
    humless, from_recorded = spatial[kept] @ data, (spatial @ reference)[kept]
    electrodes, as_recorded = referencing.from_electrodes(names, scalp, recorded_reference)
    lowpass = partial(filters.lowpass, rate_hz=timeline.rate_hz, cleaning=cleaning)
    cleaned = Cleaned(
        wide=from_recorded @ humming if hum.lines_hz else humless,
        humless=humless,
        narrow=timeline.each(lowpass, humless),
        sites=list(compress(names, kept)),
        channels=dict(zip(names, recorded.channels, strict=True)),
        reference=actual,
        electrodes=electrodes,
        mixing=from_recorded @ as_recorded,
        filtered=lambda course: lowpass(highpass(course)),
        timeline=timeline,
        eyes=eog.eye_channels(data, spatial, landmarks, ~scalp & good, good),
        unusable=unusable | dict.fromkeys(recorded.absent, "missing from some runs"),
        uncorrected={s: reference[names.index(s)] @ humming for s in measured & set(names)},
        task=recorded.task,
        training=training,
        clipped={name: at for name, at in recorded.clipped.items() if name not in bad},
    )
    return cleaned, CleaningReport(
        recorded_reference=recorded_reference,
        mains_hz=min(hum.lines_hz, default=None),
        mains_uv=dict(zip(compress(names, alive), hum.amplitudes_uv, strict=False)),
        has_ica=unmixing is not None,
        decisions=recorded.decisions + channel_rows + ica_rows,
        ica_components=components,
        findings=[
            *recorded.findings,
            *referencing.findings(actual),
            *(
                Finding("quiet", f"{name} is {why}", about=name)
                for name, why in quiet.items()
                if name not in bad
            ),
        ],
    )


def _check_unit(probe: Floats) -> None:
    typical = float(np.median(bad_channels.robust_sd(probe[:, ::5])))
    largest = float(np.quantile(np.abs(probe[:, ::5]), 0.999))
    if largest < _PLAUSIBLE_UV[0] or typical > _PLAUSIBLE_UV[1]:
        raise RecordingError(
            f"its scalp channels vary by about {typical:.2g} µV, where EEG varies by 1 to 100 µV. "
            "The unit in the header is probably wrong: correct it, or export the file again."
        )
