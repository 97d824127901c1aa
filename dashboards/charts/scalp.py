"""Scalp maps. The surface is a small picture, which a browser draws far faster than cells."""

import base64
import struct
import zlib
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import altair as alt
import numpy as np
import numpy.typing as npt

from dashboards import look
from dashboards.charts.parts import Chart, head_count, once
from dashboards.look import Style

Floats = npt.NDArray[np.float64]
Places = tuple[tuple[float, float], ...]

REACH, N_PIXELS = 1.15, 64
# Nothing is painted this far from every electrode, so a headband makes no whole head.
_FARTHEST = 0.45
_N_SHADES = 31


@lru_cache(maxsize=256)
def spline(places: Places) -> tuple[Floats, npt.NDArray[np.bool_]]:
    """Weights from sites to pixels by a thin-plate spline, and the pixels that are painted."""
    sites = np.array(places)
    steps = (np.arange(N_PIXELS) + 0.5) * 2 * REACH / N_PIXELS - REACH
    pixels = np.stack(np.meshgrid(steps, -steps), axis=-1).reshape(-1, 2)

    def terms(points: Floats) -> tuple[Floats, Floats]:
        distances = np.linalg.norm(points[:, None] - sites, axis=2)
        bending = distances**2 * np.log(np.maximum(distances, 1e-12))
        return np.c_[bending, np.ones(len(points)), points], distances.min(axis=1)

    system = terms(sites)[0]
    system = np.vstack([system, np.c_[system[:, -3:].T, np.zeros((3, 3))]])
    at_pixels, nearest = terms(pixels)
    radius = max(1.0, float(np.linalg.norm(sites, axis=1).max()) + 0.04)
    is_painted = (np.linalg.norm(pixels, axis=1) <= radius) & (nearest <= _FARTHEST)
    return at_pixels @ np.linalg.pinv(system)[:, : len(sites)], is_painted


def picture(places: Places, values: Sequence[float], limit: float) -> str:
    """Return the surface as the address of a PNG."""
    weights, is_painted = spline(places)
    # A spline overshoots between electrodes, which would draw a focus that none recorded.
    surface = np.clip(weights @ np.array(values, dtype=float), min(values), max(values))
    shares = np.clip(surface / limit, -1, 1)
    shades = (1 + np.round((shares + 1) / 2 * (_N_SHADES - 1))) * is_painted
    rows = np.c_[np.zeros(N_PIXELS), shades.reshape(N_PIXELS, -1)].astype(np.uint8)
    chunks = (
        (b"IHDR", struct.pack(">IIBBBBB", N_PIXELS, N_PIXELS, 8, 3, 0, 0, 0)),
        (b"PLTE", _palette()),
        (b"tRNS", b"\0"),
        (b"IDAT", zlib.compress(rows.tobytes(), 4)),
        (b"IEND", b""),
    )
    content = b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in chunks
    )
    return "data:image/png;base64," + base64.b64encode(content).decode()


@lru_cache(maxsize=1)
def _palette() -> bytes:
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in look.DIVERGING])
    places = np.linspace(0, len(stops) - 1, _N_SHADES)
    shades = [np.interp(places, np.arange(len(stops)), part) for part in stops.T]
    return b"\xff\xff\xff" + np.transpose(shades).round().astype(np.uint8).tobytes()


def scalp_map(data: Any, style: Style, size: int = 165) -> Chart:
    x, y = (
        channel(f"map_{name}:Q", axis=None, scale=alt.Scale(domain=[-REACH, REACH], nice=False))
        for channel, name in ((alt.X, "x"), (alt.Y, "y"))
    )
    surface = (
        once(data, "url")
        .transform_filter("isValid(datum.url)")
        .mark_image(x=size / 2, y=size / 2, width=size, height=size, aria=False)
        .encode(url="url:N")
    )
    # The outline is a circle at the head's equator, with a bump for the nose.
    head = (
        alt.Chart(alt.sequence(0, 61, as_="step"))
        .transform_calculate(radius="datum.step % 60 == 0 ? 1.12 : 1", angle="datum.step * PI / 30")
        .transform_calculate(
            map_x="datum.radius * sin(datum.angle)", map_y="datum.radius * cos(datum.angle)"
        )
        .mark_line(color=look.MUTED, strokeWidth=1.2)
        .encode(x, y, order="step:Q")
    )
    colour = style.diverging("value", style.unit or "µV")
    sites = (
        alt.Chart(data)
        .transform_filter("isValid(datum.site)")
        .mark_circle(size=12, opacity=1, stroke=look.ON_MAP, strokeWidth=0.6)
        .encode(x, y, colour, tooltip=["site:N", alt.Tooltip("value:Q", title=style.unit or "µV")])
    )
    return alt.layer(surface, head, sites, *head_count(data, style), width=size, height=size)


def component(data: Any, style: Style) -> Chart:
    """An independent component's map, over its spectrum."""
    spectrum = (
        alt.Chart(data, width=105, height=42)
        .transform_filter("isValid(datum.density)")
        .mark_line(color=look.INK, strokeWidth=1)
        .encode(
            alt.X(
                "x:Q", title=None, axis=alt.Axis(values=[10, 30], labelExpr="datum.label + ' Hz'")
            ),
            alt.Y("density:Q", title="dB", scale=alt.Scale(zero=False), axis=alt.Axis(tickCount=2)),
        )
    )
    head = scalp_map(data, style, 105)
    head.layer[-1].encoding.color["legend"] = None
    return alt.vconcat(head, spectrum, spacing=2)
