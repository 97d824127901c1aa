"""One contrast of one recording: its test, and whether anything but the brain explains it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from features.discrimination import confounds
from features.discrimination.background import Binner, Bins, Whitened, whiten
from features.discrimination.contrasts import Contrast
from features.discrimination.evidence import Expected, build_model
from features.discrimination.fields import field_covariance, usual_fields
from features.discrimination.leaks import Leaks
from features.discrimination.overlap import overlap_regressors
from features.discrimination.shuffle_test import ShuffleTest
from features.prepare import Prepared
from features.signals import Floats, Ints
from features.trials.binning import Trial
from features.trials.onset import TOO_EARLY, Leak
from features.trials.shuffles import Design

N_SHUFFLES = 1999
_EYES_ALONE = (
    "the eyes moved differently in the two conditions, and no difference remains without them"
)
_EYES_LEFT_OUT = (
    "the eyes moved differently too, so all signal that looks like theirs was left out, which can "
    "lower the AUC and move the site"
)


@dataclass(frozen=True)
class Study:
    """`chosen` are the positions, in their epoch set, of the trials that `design` describes."""

    recording: Prepared
    contrast: Contrast
    chosen: Ints
    design: Design

    @property
    def alpha(self) -> float:
        return self.recording.paradigm.detection.alpha

    @property
    def trials(self) -> list[Trial]:
        return [self.recording.sets[self.contrast.epoch_set].trials[i] for i in self.chosen]

    @property
    def samples(self) -> Ints:
        return self.recording.sets[self.contrast.epoch_set].samples[self.chosen]

    @property
    def bins(self) -> Bins:
        return self.contrast.bins(self.recording.cleaned.timeline.rate_hz)

    @cached_property
    def rng(self) -> np.random.Generator:
        return self.recording.rng(f"discrimination {self.contrast.epoch_set}")

    @cached_property
    def contrasts(self) -> Floats:
        return self.design.contrasts(N_SHUFFLES, self.rng)

    @cached_property
    def expected(self) -> list[Expected]:
        found = [
            Expected(component, sign * usual_fields(component, self.recording.cleaned))
            for component, sign in self.contrast.components
        ]
        return [each for each in found if len(each.fields)]

    @cached_property
    def scalp(self) -> Floats:
        """Trials by bins by sites, in µV from each trial's first bin."""
        return confounds.from_first_bin(*self._binner(self.samples))

    @cached_property
    def whitened(self) -> Whitened:
        stimuli = overlap_regressors(self.recording, self.contrast, self.samples, self.contrasts[0])
        return whiten(self.recording.cleaned, self._binner, self.samples, self._covariance, stimuli)

    @cached_property
    def test(self) -> ShuffleTest:
        """The test that all else is read from. Where the eyes differ, it is blind to them."""
        return self._test(self._eyes) if self._eyes else self._plain_test

    @property
    def p_value(self) -> float:
        """What the test is blinded to was learnt from the labels, so the plain one must agree."""
        return max(self.test.p_value, self._plain_test.p_value)

    @property
    def is_detected(self) -> bool:
        return self.p_value <= self.alpha

    @property
    def peak(self) -> tuple[float, str]:
        sizes = np.abs(self.test.fitted_uv)
        place, site = np.unravel_index(sizes.argmax(), sizes.shape)
        return float(self.bins.times_ms[place]), self.recording.cleaned.sites[site]

    def confound(self) -> str | None:
        """Say why no verdict on the brain can be given, if so."""
        if self._leaks.in_difference is Leak.PROBABLE:
            return TOO_EARLY
        is_lost = self._plain_test.p_value <= self.alpha < self.test.p_value
        return _EYES_ALONE if is_lost else None

    def caveats(self) -> list[str]:
        found = [_EYES_LEFT_OUT if self._eyes else None]
        if self.is_detected:
            found.append(confounds.eye_caveat(self.recording.cleaned, self.peak[1]))
            found.append(confounds.press_caveat(self.trials, self.contrast))
        found.append(self._leaks.caveat(self.peak[0] if self.is_detected else None))
        return list(filter(None, found))

    @cached_property
    def _binner(self) -> Binner:
        return Binner(self.recording.cleaned.narrow, self.recording.cleaned.timeline, self.bins)

    @cached_property
    def _covariance(self) -> Floats:
        return field_covariance(self.recording.cleaned)

    @cached_property
    def _eyes(self) -> list[confounds.EyeDifference]:
        return confounds.eye_differences(
            self.recording.cleaned, self.scalp, self.samples, self.bins, self.contrasts
        )

    @cached_property
    def _plain_test(self) -> ShuffleTest:
        return self._test([])

    @cached_property
    def _leaks(self) -> Leaks:
        return Leaks(self.recording, self.contrast)

    def _test(self, eyes: list[confounds.EyeDifference]) -> ShuffleTest:
        blind = confounds.blind_to(eyes, self.whitened, self.contrasts[0])
        model = build_model(
            self.whitened, self.bins, self.contrast, self.expected, self._covariance, blind
        )
        return ShuffleTest(self.whitened, model, self.contrasts)
