"""Event-related spectral perturbation and inter-trial coherence, by band and stage."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from features.cleaning.clean import Cleaned
from features.dynamics import morlet
from features.dynamics.selection import select, stage_spans
from features.paradigms.model import Paradigm
from features.prepare import Prepared
from features.signals import Floats, Ints, Mask, Row, Tables

BANDS_HZ = {
    "delta": (0, 4),
    "theta": (4, 8),
    "alpha": (8, 13),
    "beta": (13, 30),
    "gamma": (30, np.inf),
}
_N_FREQS = 30
_POINTS_PER_S = 64
_MAX_MAP_SITES = 4


@dataclass(frozen=True)
class Grid:
    """Where the transform is evaluated. `is_allowed` marks the frequencies that the data holds."""

    freqs_hz: Floats
    cycles: Floats
    is_allowed: Mask
    offsets: Ints
    times_ms: Floats


@dataclass(frozen=True)
class Maps:
    """Sites by allowed frequencies by times."""

    power_db: Floats
    itc: Floats
    ppc: Floats


def clean_margin_ms(paradigm: Paradigm) -> float:
    """How far outside the maps a blink would still show in them: 2.5 SDs of the longest wavelet."""
    settings = paradigm.dynamics
    return 2500 * settings.ersp_cycles[0] / (2 * np.pi * settings.ersp_range_hz[0])


def make_grid(paradigm: Paradigm, rate_hz: float, lowpass_hz: float | None) -> Grid:
    settings = paradigm.dynamics
    freqs_hz = np.geomspace(*settings.ersp_range_hz, _N_FREQS)
    cycles = np.linspace(*settings.ersp_cycles, _N_FREQS)
    # A wavelet listens two of its SDs above its centre.
    is_allowed = (freqs_hz * (1 + 2 / cycles) <= rate_hz / 2) & (freqs_hz <= (lowpass_hz or np.inf))
    step = max(1, round(rate_hz / _POINTS_PER_S))
    first = np.ceil(settings.ersp_baseline_ms[0] * rate_hz / 1000 / step)
    last = np.floor(settings.stage_edges_ms[-1] * rate_hz / 1000 / step)
    offsets = step * np.arange(int(first), int(last) + 1)
    return Grid(freqs_hz, cycles, is_allowed, offsets, offsets * 1000 / rate_hz)


def ersp_tables(recording: Prepared) -> Tables:
    """Transform the signal before the ERP's low-pass, as far as the amplifier's own allows."""
    cleaned, paradigm = recording.cleaned, recording.paradigm
    selection = select(recording, clean_margin_ms(paradigm))
    lowpass_hz = min((run.lowpass_hz for run in recording.runs if run.lowpass_hz), default=None)
    grid = make_grid(paradigm, cleaned.timeline.rate_hz, lowpass_hz)
    parents = {
        name: _transform(cleaned, samples, grid, paradigm)
        for name, samples in selection.samples.items()
    }
    measured = [site for each in paradigm.components.values() for site in each.sites]
    wanted = dict.fromkeys([*measured[:2], *paradigm.dynamics.map_sites])
    key_sites = [site for site in wanted if site in cleaned.sites] or cleaned.sites[:_MAX_MAP_SITES]
    main_site = measured[0] if measured[0] in cleaned.sites else None

    tables: Tables = {"ersp_bands": [], "ersp_maps": []}
    for condition, signs in selection.signs.items():
        terms = [(sign, maps) for name, sign in signs.items() if (maps := parents[name][0])]
        combined = None
        if len(terms) == len(signs):
            combined = Maps(
                np.sum([sign * maps.power_db for sign, maps in terms], axis=0),
                np.sum([sign * maps.itc for sign, maps in terms], axis=0),
                np.sum([sign * maps.ppc for sign, maps in terms], axis=0),
            )
            tables["ersp_maps"] += [
                {"condition": condition, "site": site} | row
                for site in key_sites
                for row in _map_rows(combined, cleaned.sites.index(site), grid)
            ]
        shared = {"condition": condition, "n_trials": sum(parents[name][1] for name in signs)}
        tables["ersp_bands"] += [
            shared | row | {"is_primary_site": row["site"] == main_site}
            for row in _band_rows(combined, cleaned.sites, grid, paradigm)
        ]
    return tables


def _transform(
    cleaned: Cleaned, samples: Ints, grid: Grid, paradigm: Paradigm
) -> tuple[Maps | None, int]:
    start_ms, stop_ms = paradigm.dynamics.ersp_baseline_ms
    baseline = (grid.times_ms >= start_ms) & (grid.times_ms <= stop_ms)
    if not (grid.is_allowed.any() and baseline.any()):
        return None, 0
    timeline = cleaned.timeline
    bank = morlet.make_bank(
        grid.freqs_hz[grid.is_allowed], grid.cycles[grid.is_allowed], timeline.rate_hz
    )
    # Only trials with real signal under the whole of every wavelet, so there is no edge at all.
    whole = samples[
        timeline.holds(samples, grid.offsets[0] - bank.reach, grid.offsets[-1] + bank.reach)
    ]
    if len(whole) < max(2, paradigm.min_trials):
        return None, len(whole)
    power, itc = morlet.power_and_coherence(cleaned.humless, whole, grid.offsets, bank)
    power = np.where(power > 0, power, np.nan)
    power_db = 10 * np.log10(power / power[..., baseline].mean(-1, keepdims=True))
    # The mean cosine between pairs of trials' phases (Vinck et al., 2010).
    ppc = (len(whole) * itc**2 - 1) / (len(whole) - 1)
    return Maps(power_db, itc, ppc), len(whole)


def _map_rows(maps: Maps, site: int, grid: Grid) -> list[Row]:
    times = {"start_ms": grid.times_ms[0], "step_ms": np.diff(grid.times_ms).min(initial=np.inf)}
    return [
        times | {"frequency_hz": hz} | {name: each[site, i] for name, each in vars(maps).items()}
        for i, hz in enumerate(grid.freqs_hz[grid.is_allowed])
    ]


def _band_rows(
    maps: Maps | None, sites: list[str], grid: Grid, paradigm: Paradigm
) -> Iterator[Row]:
    for band, (low_hz, high_hz) in BANDS_HZ.items():
        in_band = (grid.freqs_hz >= low_hz) & (grid.freqs_hz < high_hz)
        for stage, (start_ms, end_ms) in stage_spans(paradigm).items():
            in_stage = (grid.times_ms >= start_ms) & (grid.times_ms < end_ms)
            reason = None
            if not (in_band.any() and in_stage.any()):
                reason = "the band or stage holds no point of the grid"
            elif not grid.is_allowed[in_band].all():
                # Part of a band would be a different quantity under the same name.
                reason = "the sampling rate or a low-pass rules out the band"
            elif maps is None:
                reason = f"fewer than {max(2, paradigm.min_trials)} clean trials are long enough"
            means = {
                name: each[:, in_band[grid.is_allowed]][..., in_stage].mean(axis=(1, 2)).tolist()
                for name, each in (vars(maps) if maps and not reason else {}).items()
            }
            for index, site in enumerate(sites):
                row = {name: values[index] for name, values in means.items()}
                if reason or not math.isfinite(row["power_db"]):
                    row = {"null_reason": reason or "no signal"}
                yield {"site": site, "band": band, "stage": stage} | row
