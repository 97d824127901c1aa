"""Where electrodes lie on the unit sphere: x to the right, y forward and z up.

As in MNE's idealised montage, the equator runs through the nasion and the inion. On the sphere that
fits a real cap it runs through Fpz and Oz instead, so measured angles from the vertex are scaled.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from features.channels import site_name
from features.signals import Channel, Floats, Place, Row

HEAD_RADIUS_MM = 95
_FARTHEST_MM = 35
_MISPLACED_MM = 60
_MIN_FOR_SPHERE = 6
_IDEAL_PER_REAL = 72 / 90
# MNE's idealised montage has no mastoids, nor anything on the face.
_OFF_CAP = {"M1": (-0.91, -0.41, -0.07), "M2": (0.91, -0.41, -0.07)}
_BELOW_EYES = {"IO1": (-0.47, 0.85, -0.24), "IO2": (0.47, 0.85, -0.24)}


@cache
def positions() -> dict[str, Floats]:
    """Idealised 10-05 positions, from MNE."""
    from mne.channels import make_standard_montage

    places = make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    return {name: place / np.linalg.norm(place) for name, place in places.items()}


def places_of(channels: Iterable[Channel]) -> dict[str, Floats]:
    """Return the place of each scalp channel that has one."""
    return {
        each.name: np.array(each.place) if each.place else positions()[each.name]
        for each in channels
        if each.kind == "scalp" and (each.place or each.name in positions())
    }


def map_position(place: Floats) -> Row:
    """Project a site onto a disc whose rim (radius 1) is the head's equator."""
    x, y, z = place
    scale = np.arccos(np.clip(z, -1, 1)) / (np.pi / 2) / max(np.hypot(x, y), 1e-9)
    return {"map_x": x * scale, "map_y": y * scale}


def on_sphere(points: Mapping[str, Floats]) -> dict[str, Place]:
    """Project measured positions, in any unit, from the centre of the sphere that fits them."""
    known = {k: v for k, v in points.items() if np.isfinite(v).all() and np.any(v)}
    xyz = np.array(list(known.values()), dtype=float).reshape(-1, 3)
    if len(xyz) < _MIN_FOR_SPHERE:
        return {}
    xyz /= np.abs(xyz).max()
    design = np.c_[2 * xyz, np.ones(len(xyz))]
    solution, _, rank, _ = np.linalg.lstsq(design, (xyz**2).sum(axis=1), rcond=1e-3)
    if rank < 4:
        return {}  # a flat drawing of the cap
    xyz -= solution[:3]
    xyz /= np.linalg.norm(xyz, axis=1, keepdims=True)
    if vertices := [index for index, name in enumerate(known) if site_name(name) == "Cz"]:
        xyz = Rotation.align_vectors([0, 0, 1], xyz[vertices[0]])[0].apply(xyz)
    places = from_vertex(xyz, _IDEAL_PER_REAL).tolist()
    return {name: (x, y, z) for name, (x, y, z) in zip(known, places, strict=True)}


def misplaced(places: Mapping[str, Place]) -> list[str]:
    """Return the 10-05 sites that lie far from where their names say."""
    return [
        name
        for name, place in places.items()
        if name in positions() and _distances_mm([place], positions()[name])[0] > _MISPLACED_MM
    ]


def from_vertex(places: Floats, factor: float = 1 / _IDEAL_PER_REAL) -> Floats:
    """Scale each place's angle from the vertex; by default, from ideal to real."""
    x, y, z = np.moveaxis(places, -1, 0)
    polar, azimuth = factor * np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    return np.stack(
        [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], axis=-1
    )


def with_stand_ins(channels: Sequence[Channel], sites: Iterable[str]) -> list[Channel]:
    """Give each missing site's name to the nearest electrode that has a place but no such name."""
    sites, renamed = sorted(sites), list(channels)
    for site in sites:
        free = [
            index
            for index, each in enumerate(renamed)
            if each.kind == "scalp" and each.place and not site_name(each.name)
            if each.name not in sites
        ]
        if not free or site in [each.name for each in renamed]:
            continue
        if (target := (positions() | _OFF_CAP).get(site)) is not None:
            distances_mm = _distances_mm([renamed[index].place for index in free], target)
            if (nearest_mm := float(distances_mm.min())) <= _FARTHEST_MM:
                index = free[distances_mm.argmin()]
                renamed[index] = replace(renamed[index], name=site, stands_in_mm=nearest_mm)
    return renamed


def landmark(channel: Channel) -> str:
    """The 10-10 site that a channel is like, which tells its part in recognising the eyes."""
    if channel.kind != "scalp" or not channel.place or site_name(channel.name):
        return channel.name
    sites = _landmarks()
    return list(sites)[_distances_mm(list(sites.values()), channel.place).argmin()]


@cache
def _landmarks() -> dict[str, Floats | Place]:
    form = re.compile(r"(Fp|AF|F|FC|FT|C|T|CP|TP|P|PO|O)(z|\d+)")
    return {k: v for k, v in positions().items() if form.fullmatch(k)} | _BELOW_EYES


def _distances_mm(places: Sequence[object], target: Floats | Place) -> Floats:
    cosines = from_vertex(np.array(places)) @ from_vertex(np.asarray(target))
    return HEAD_RADIUS_MM * np.arccos(np.clip(cosines, -1, 1))
