"""What an excerpt adds to the background's measures, as sums that can be pooled."""

from dataclasses import dataclass, field

import numpy as np

from features.background import continuity, spectrum, symbols
from features.background.montage import MIN_PAIRS, NAMES, PAIRS
from features.background.pattern_tally import PatternTally, pattern_tally
from features.background.patterns import MIN_USABLE_S, Reading
from features.background.screening import FAULTS, Screened
from features.signals import Floats, Row, listing

_MEANS = (
    "continuity_index",
    "burst_suppression_amplitude_ratio",
    "typical_amplitude_uv",
    "theta_permutation_entropy",
    "theta_wsmi",
)


@dataclass(frozen=True, kw_only=True)
class Tally(PatternTally):
    """Each field is a sum, and is explained as a column of `background_sums`.

    Stored sums outlive their files, so add a field, and never change the layout of one.
    """

    recorded_s: float = 0
    usable_s: float = 0
    sums: Floats = field(default_factory=lambda: np.zeros(len(_MEANS)))
    weights: Floats = field(default_factory=lambda: np.zeros(len(_MEANS)))
    sides: Floats = field(default_factory=lambda: np.zeros((2, len(spectrum.FREQS_HZ))))
    pair_s: Floats = field(default_factory=lambda: np.zeros(len(PAIRS)))
    continuous_s: Floats = field(default_factory=lambda: np.zeros(len(PAIRS)))
    fault_s: Floats = field(default_factory=lambda: np.zeros((len(FAULTS), len(PAIRS))))
    density: Floats = field(default_factory=lambda: np.zeros(len(spectrum.FREQS_HZ)))
    pair_powers: Floats = field(
        default_factory=lambda: np.zeros((len(PAIRS), len(spectrum.BANDS_HZ)))
    )
    n_segments: Floats = field(default_factory=lambda: np.zeros(len(PAIRS)))

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(**{name: own + getattr(other, name) for name, own in vars(self).items()})

    def to_row(self) -> Row:
        """Round as the store does, so that pooling gives the same bits before and after storing."""
        return {
            name: np.ravel(value).astype(np.float32) if np.ndim(value) else float(value)
            for name, value in vars(self).items()
        }

    @classmethod
    def of_row(cls, row: Row) -> "Tally":
        """A sum that an earlier release did not store is zero."""
        stored = {name: zero for name, zero in vars(_EMPTY).items() if row.get(name) is not None}
        return cls(**{k: np.reshape(row[k], np.shape(zero)) + zero for k, zero in stored.items()})

    def measures(self) -> Row:
        if self.usable_s < MIN_USABLE_S:
            return {}
        means = zip(_MEANS, self.sums, self.weights, strict=True)
        row: Row = {name: total / weight for name, total, weight in means if weight}
        row |= self.pattern_measures()
        if self.n_segments.any():
            row |= spectrum.spectral_row(self.density / self.n_segments.sum())
        return row | (spectrum.symmetry_row(self.sides) if self.sides.all() else {})

    def left_out(self) -> str | None:
        """Name each fault with its pairs, the worst first."""
        found = []
        for fault, seconds in zip(FAULTS, self.fault_s, strict=True):
            worst = [NAMES[i] for i in np.argsort(-seconds, kind="stable") if seconds[i]]
            if worst:
                found.append(f"{fault} for up to {seconds.max():.0f} s at {listing(worst, 4)}")
        return "; ".join(found) or None


_EMPTY = Tally()


def tally(screened: Screened, reading: Reading) -> Tally:
    """Only seconds with enough clean pairs count, so that a value is always one of the head."""
    has_enough = screened.is_usable.sum(axis=0) >= MIN_PAIRS
    is_usable, usable_s = screened.is_usable & has_enough, float(has_enough.sum())
    fault_s = np.array([(screened.faults == n).sum(axis=1) for n in range(1, len(FAULTS) + 1)])
    if not usable_s:
        return Tally(recorded_s=len(has_enough), fault_s=fault_s)
    pair_s = is_usable.sum(axis=1)
    indices, ratios = np.transpose(
        [
            continuity.continuity(row, own) if own.any() else (0, 0)
            for row, own in zip(screened.narrow, is_usable, strict=True)
        ]
    )
    means = np.array(
        [
            np.average(indices, weights=pair_s),
            np.average(ratios, weights=pair_s),
            continuity.typical_amplitude_uv(screened.narrow, is_usable),
            *symbols.symbolic_means(
                screened.wide, spectrum.whole_segments(is_usable, spectrum.SEGMENT_S)
            ),
        ]
    )
    spectra = spectrum.segment_spectra(screened.wide)
    is_whole = spectrum.whole_segments(is_usable, spectrum.SEGMENT_S // 2)
    densities = np.einsum("ps,psf->pf", is_whole.astype(np.float32), spectra)
    return Tally(
        **vars(pattern_tally(reading)),
        recorded_s=len(has_enough),
        usable_s=usable_s,
        sums=usable_s * np.nan_to_num(means),
        weights=usable_s * np.isfinite(means),
        sides=spectrum.side_sums(spectra, is_whole),
        pair_s=pair_s,
        continuous_s=pair_s * indices,
        fault_s=fault_s,
        density=densities.sum(axis=0),
        pair_powers=np.array([[*spectrum.band_powers(each).values()] for each in densities]),
        n_segments=is_whole.sum(axis=1),
    )
