"""Read an excerpt as a clinician would, in pages of ten seconds: its patterns, and its class."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import binary_opening

from features.background import classes, delta, discharges, heart
from features.background.discharges import Train
from features.background.excerpt import RATE_HZ
from features.background.montage import LEFT, MIN_PAIRS, PAIRS, RIGHT
from features.background.screening import Screened
from features.cleaning import filters
from features.signals import Floats, Ints, Mask
from features.spectra import hann_density

PAGE_S = 10
# So much of a page must be clean. It allows for the two ends of an excerpt, which never are.
MIN_USABLE_S = 8
PERIODIC, RHYTHMIC = "periodic_discharges", "rhythmic_delta"
# Trains that are not counted as a pattern.
BLINKS, HEARTBEATS = "blinks", "heartbeats"
_SIZE = PAGE_S * RATE_HZ
_FREQS_HZ = np.arange(25 * PAGE_S + 1) / PAGE_S
_IS_BY_EYES = np.array([first.startswith("Fp") for first, _ in PAIRS])
_IS_BACK = np.array([second[0] in "PO" for _, second in PAIRS])
_SIDES = [np.flatnonzero(~_IS_BY_EYES[side]) + side.start for side in (LEFT, RIGHT)]
_MIN_PERIODICITY, _MIN_DISCHARGE_UV = 0.35, 20
_SINUSOIDAL = 0.5  # a rhythmicity
_ALPHA_HZ = (4, 8, 13, 18)  # the band, and those beside it
_EYES_OVER_LARGEST, _EYES_OVER_BACK = 0.9, 3
_MAX_SHARE_ON_BEATS = 0.7
_HEART_UV = 50
_BURST_CYCLES = 3
_MACHINE_PAGES, _MACHINE_DRIFT = 3, 0.01


@dataclass(frozen=True)
class Page:
    """Every page has a `contrast` and a `rhythmicity`. The rest describe its `pattern`.

    `clarity` ranks the examples of one pattern.
    """

    start_s: float
    contrast: float
    rhythmicity: float
    pattern: str | None = None
    clarity: float = 0
    rate_hz: float = np.nan
    lateralisation: float = np.nan
    periodicity: float = np.nan
    similarity: float = np.nan
    between_uv: float = np.nan
    could_be_heart: bool = False
    could_be_machine: bool = False


@dataclass(frozen=True)
class Reading:
    """`pages` are those that were clean enough. `class_s` is as `classes.class_seconds` has it."""

    pages: list[Page]
    class_s: Floats
    has_heart_artifact: bool


@dataclass(frozen=True)
class _Signals:
    """One page. `is_clean` marks its pairs, and `beats` count from its first sample."""

    views: Floats
    sharp: Floats
    power: Floats
    is_clean: Mask
    beats: Ints

    @property
    def sides(self) -> list[Ints]:
        return [side[self.is_clean[side]] for side in _SIDES]


def read_patterns(screened: Screened, beats: Ints) -> Reading:
    is_usable = screened.is_usable & (screened.is_usable.sum(axis=0) >= MIN_PAIRS)
    views = classes.background_views(screened.narrow, screened.wide)
    artifacts = [heart.artifact(view, beats) for view in views]
    for view, artifact in zip(views, artifacts, strict=True):
        view -= 0 if artifact is None else artifact
    levels = np.array([classes.level_uv(views[:, side], is_usable[side]) for side in _SIDES])
    sharp = filters.butterworth(views[0], RATE_HZ, "bandpass", discharges.BAND_HZ, 2)
    n_pages = is_usable.shape[1] // PAGE_S
    by_page = views[0, :, : n_pages * _SIZE].reshape(len(PAIRS), n_pages, _SIZE)
    powers = hann_density(by_page, RATE_HZ)[..., : len(_FREQS_HZ)] / PAGE_S

    pages, is_read, has_train = [], np.zeros(levels.shape[1], dtype=bool), False
    for number in range(n_pages):
        start_s, own = number * PAGE_S, slice(number * _SIZE, (number + 1) * _SIZE)
        is_clean = is_usable[:, start_s : start_s + PAGE_S].sum(axis=1) >= MIN_USABLE_S
        if is_clean.sum() < MIN_PAIRS:
            continue
        own_beats = beats[(beats >= own.start) & (beats < own.stop)] - own.start
        signals = _Signals(views[..., own], sharp[:, own], powers[:, number], is_clean, own_beats)
        page, train = _read_page(start_s, signals)
        pages.append(page)
        steps = slice(own.start // classes.STEP, own.stop // classes.STEP)
        is_read[steps] = True
        if train:
            has_train = True
            _lower_to_gaps(levels[:, steps], train, signals)
    if has_train:
        # The train may go on where no page was read, and would pass for a burst there.
        levels[:, ~is_read] = np.nan
    return Reading(_with_machines(pages), classes.class_seconds(levels), artifacts[0] is not None)


def _read_page(start_s: int, signals: _Signals) -> tuple[Page, Train | None]:
    """Also return the clearer side's train of brief events, be it periodic or not."""
    sides = list(filter(len, signals.sides))
    contrast, train = discharges.find_train(
        [signals.sharp[side] for side in sides], [signals.views[1, side] for side in sides]
    )
    is_judged = signals.is_clean & ~_IS_BY_EYES
    rhythm = delta.strongest_rhythm(signals.views[0], signals.power, _FREQS_HZ, is_judged)
    page = Page(start_s, contrast, rhythm.rhythmicity)
    # Sharply contoured delta has peaks too, but it has no gaps.
    if train and rhythm.rhythmicity >= _SINUSOIDAL and not train.has_flat_gaps:
        train = None
    if train and train.periodicity >= _MIN_PERIODICITY:
        page = _with_train(page, train, sides[train.side], signals)
    if rhythm.is_rhythmic and not page.pattern:
        page = replace(
            page,
            pattern=RHYTHMIC,
            clarity=rhythm.rhythmicity,
            rate_hz=rhythm.frequency_hz,
            lateralisation=_lateralisation(rhythm.swings_uv, signals.is_clean),
        )
    return page, train


def _with_train(page: Page, train: Train, side: Ints, signals: _Signals) -> Page:
    """A periodic train is the brain's, unless it is tiny, alpha spindles, blinks or the heart."""
    swings_uv = discharges.swings_uv(signals.sharp, train.peaks)
    swing_uv = swings_uv[signals.is_clean & ~_IS_BY_EYES].max()
    if swing_uv < _MIN_DISCHARGE_UV or (_is_alpha(signals.power[side]) and not train.has_flat_gaps):
        return page
    if _is_from_eyes(discharges.field_uv(signals.views[0], train.peaks), signals.is_clean):
        return replace(page, pattern=BLINKS)
    if heart.share_on_beats(train.peaks, signals.beats) >= _MAX_SHARE_ON_BEATS:
        return replace(page, pattern=HEARTBEATS)
    is_like_heart = heart.RATES_HZ[0] < train.rate_hz < heart.RATES_HZ[1] and (
        train.periodicity >= discharges.REGULAR or swing_uv < _HEART_UV
    )
    return replace(
        page,
        pattern=PERIODIC,
        clarity=train.clarity,
        rate_hz=train.rate_hz,
        lateralisation=_lateralisation(swings_uv, signals.is_clean),
        periodicity=train.periodicity,
        similarity=train.similarity,
        between_uv=float(np.median(discharges.gaps_uv(signals.views[:, side], train.peaks))),
        could_be_heart=bool(is_like_heart) and not len(signals.beats),
    )


def _is_alpha(power: Floats) -> bool:
    """A spindle's power lies within the alpha band, and a spike's spreads to both sides of it."""
    below, alpha, above = (power[:, a * PAGE_S : b * PAGE_S].sum() for a, b in pairwise(_ALPHA_HZ))
    return bool(alpha > below + above)


def _is_from_eyes(field_uv: Floats, is_clean: Mask) -> bool:
    """A blink is largest by the eyes, and has died out at the back of the head."""
    eyes, others, back = (field_uv[is_clean & own] for own in (_IS_BY_EYES, ~_IS_BY_EYES, _IS_BACK))
    return bool(len(eyes)) and bool(
        eyes.mean() >= max(_EYES_OVER_LARGEST * others.max(), _EYES_OVER_BACK * back.mean())
    )


def _lateralisation(swings_uv: Floats, is_clean: Mask) -> float:
    """Left less right over their sum, where a pair and its mirror image are both clean."""
    left, right = (swings_uv[s][is_clean[LEFT] & is_clean[RIGHT]].sum() for s in (LEFT, RIGHT))
    return float((left - right) / (left + right)) if left + right else np.nan


def _lower_to_gaps(levels: Floats, train: Train, signals: _Signals) -> None:
    """Under a train, which may fill most of the time, the background is what lies in its gaps.

    Several loud gaps on end are a burst, and keep their level. Fewer may be discharges that touch.
    """
    margin = 2 * RATE_HZ / train.rate_hz
    samples = np.arange(0, _SIZE, classes.STEP)
    is_under = (samples > train.peaks[0] - margin) & (samples < train.peaks[-1] + margin)
    cycles = np.searchsorted(train.peaks[1:-1], samples)
    for level, side in zip(levels, signals.sides, strict=True):
        if len(side):
            gaps_uv = discharges.gaps_uv(signals.views[:, side], train.peaks)
            usual_uv = float(np.median(gaps_uv))
            is_loud = gaps_uv > max(classes.BURST_RATIO * usual_uv, classes.LOW_UV)
            is_burst = binary_opening(is_loud, np.ones(_BURST_CYCLES))
            np.minimum(level, usual_uv, out=level, where=is_under & ~is_burst[cycles])


def _with_machines(pages: list[Page]) -> list[Page]:
    """A brain's rhythm wanders from page to page, and a ventilator's or a pacemaker's does not."""
    marked = list(pages)
    for first in range(len(pages) - _MACHINE_PAGES + 1):
        own = pages[first : first + _MACHINE_PAGES]
        rates_hz = [page.rate_hz for page in own]
        if np.ptp(rates_hz) < _MACHINE_DRIFT * rates_hz[0]:
            marked[first : first + _MACHINE_PAGES] = [
                replace(page, could_be_machine=True) for page in own
            ]
    return marked
