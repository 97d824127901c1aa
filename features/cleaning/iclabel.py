"""Ask ICLabel what each independent component is (Pion-Tonachini et al., 2019).

The network comes with the optional extra `iclabel`, and is imported only when it is asked for.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np

from features.cleaning import filters
from features.cleaning.ocular import Unmixing
from features.errors import RecordingError
from features.positions import HEAD_RADIUS_MM, from_vertex, places_of
from features.signals import Channel, Floats, Mask
from features.timeline import Timeline

# In the order of the network's outputs.
CLASSES = ("brain", "muscle", "eye", "heart", "line_noise", "channel_noise", "other")
REMOVED_CLASSES = ("heart", "muscle")
MIN_PLACED_CHANNELS = 16
_PACKAGES = {"mne_icalabel": "mne-icalabel", "onnxruntime": "onnxruntime"}
_BAND_HZ = (1, 100)
_MAX_SECONDS = 180


@dataclass(frozen=True)
class Label:
    """A component's most likely class."""

    name: str
    probability: float


def missing_extra() -> str | None:
    """Say what to install, if anything."""
    if missing := [package for module, package in _PACKAGES.items() if not find_spec(module)]:
        return (
            f"cleaning.iclabel needs {' and '.join(missing)}. In evokedb's clone, run "
            f"pip install '.[iclabel]'. Or run: pip install {' '.join(missing)}"
        )
    return None


def classify(
    unmixing: Unmixing,
    data: Floats,
    channels: Sequence[Channel],
    timeline: Timeline,
    quiet: Mask,
) -> list[Label]:
    """Label each component; or none, if too few scalp channels have a place to draw its map from.

    `data` holds the `channels` that were unmixed. ICLabel learned from maps against the average
    reference and from signals of 1 to 100 Hz, so it is shown those.
    """
    if message := missing_extra():
        raise RecordingError(message)
    places = places_of(channels)
    if len(places) < MIN_PLACED_CHANNELS:
        return []
    maps = unmixing.maps[[channel.name in places for channel in channels]]

    def band(sources: Floats) -> Floats:
        sources = filters.butterworth(sources, timeline.rate_hz, "highpass", _BAND_HZ[0], 2)
        if timeline.rate_hz / 2 <= _BAND_HZ[1]:
            return sources
        return filters.butterworth(sources, timeline.rate_hz, "lowpass", _BAND_HZ[1], 4)

    sources = timeline.each(band, unmixing.weights.astype(np.float32) @ data)[:, quiet]
    rate_hz = round(timeline.rate_hz)
    probabilities = _run_network(
        maps - maps.mean(axis=0), sources[:, : _MAX_SECONDS * rate_hz], places, rate_hz
    )
    return [Label(CLASSES[row.argmax()], float(row.max())) for row in probabilities]


def _run_network(maps: Floats, sources: Floats, places: dict[str, Floats], rate_hz: int) -> Floats:
    # ONNX Runtime reports its use to Microsoft, unless this is set before it is imported.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import mne
    from mne_icalabel.iclabel import get_iclabel_features, run_iclabel

    metres = {name: from_vertex(place) * HEAD_RADIUS_MM / 1000 for name, place in places.items()}
    # The library would warn of a reference and filters that it cannot see have been applied.
    with mne.use_log_level("error"):
        info = mne.create_info(list(places), rate_hz, "eeg")
        info.set_montage(mne.channels.make_dig_montage(metres, coord_frame="head"))
        # One at a time: without the eye channels, there can be more maps than can be unmixed.
        inputs = [
            get_iclabel_features(
                mne.io.RawArray(1e-6 * np.outer(field, source), info), _lone_component(field, info)
            )
            for field, source in zip(maps.T, sources, strict=True)
        ]
    stacked = (np.concatenate(parts, axis=-1) for parts in zip(*inputs, strict=True))
    return np.asarray(run_iclabel(*stacked, backend="onnx"))


def _lone_component(field: Floats, info: Any) -> Any:
    """Return an MNE decomposition whose only component has this map."""
    from mne.preprocessing import ICA

    ica = ICA(method="infomax")
    ica.current_fit, ica.ch_names, ica.n_components_ = "raw", info.ch_names, 1
    ica.pca_components_ = np.linalg.pinv(field[:, None])
    ica.pca_explained_variance_, ica.unmixing_matrix_ = np.ones(1), np.eye(1)
    return ica
