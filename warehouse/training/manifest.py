"""The manifest of a saved training set: all that it takes to make the set again."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, get_type_hints

import polars as pl
from pydantic import TypeAdapter, ValidationError

from warehouse.errors import WarehouseError
from warehouse.storage import store
from warehouse.training.labels import Labels
from warehouse.training.presets import PRESETS
from warehouse.training.recipe import Recipe, Snapshot

QC_FILTERS = {"any": ["pass", "warn", "fail"], "warn": ["pass", "warn"], "pass": ["pass"]}
_VERSION = 3


@dataclass(frozen=True)
class Options:
    features: Sequence[str] = ()
    max_age_days: float | None = None
    qc: str = "any"
    folds: int | None = None
    component_qc: str = "any"
    stratify: str | None = None
    variant: str | None = None
    window_hours: float | None = None
    folds_by: str | None = None
    preset: str | None = None

    def __post_init__(self) -> None:
        for name in ("qc", "component_qc"):
            if (given := getattr(self, name)) not in QC_FILTERS:
                expected = ", ".join(QC_FILTERS)
                raise WarehouseError(f'{name} is "{given}"; expected one of {expected}.')
        if self.folds_by and self.folds:
            raise WarehouseError("--folds-by decides the folds alone. Drop --folds.")
        if self.window_hours is not None and not 0 < self.window_hours < math.inf:
            raise WarehouseError(f"The window is {self.window_hours} hours; expected over 0.")
        if self.preset not in (None, *PRESETS):
            raise WarehouseError(f'The preset is "{self.preset}"; expected {", ".join(PRESETS)}.')


@dataclass(frozen=True)
class Manifest:
    """It names only the people in the set's rows, and needs no one else's data.

    So it keeps what depends on others: which features hold text, and the local `norms`, as setup,
    component, measure, mean and SD. It also keeps the `recent` cells, which no SQL makes, as row,
    feature, value and text. `left_out` counts people by the reason, and `setups` lists those that
    each paradigm's rows have. Earlier releases kept nothing after `account`.
    """

    labels: Labels
    options: Options
    snapshot: Snapshot
    recipe: Recipe
    checksum: str
    account: str = ""
    notes: list[str] | None = None
    text_features: list[str] | None = None
    norms: list[tuple[str, str, str, float, float]] | None = None
    recent: list[tuple[int, str, float | None, str | None]] = field(default_factory=list)
    columns: list[str] | None = None
    setups: dict[str, list[str]] = field(default_factory=dict)
    outcomes: list[str] = field(default_factory=list)
    hours_after_injury: list[float] = field(default_factory=list)
    left_out: dict[str, int] = field(default_factory=dict)
    empty_features: dict[str, str] = field(default_factory=dict)

    @property
    def is_of_earlier_release(self) -> bool:
        return self.columns is None

    def to_json(self) -> dict[str, Any]:
        return (
            {"manifest_version": _VERSION}
            | vars(self)
            | {
                "labels": self.labels.to_json(),
                "options": asdict(self.options),
                "snapshot": asdict(self.snapshot),
                "recipe": self.recipe.packed(),
            }
        )


def read_manifest(path: Path) -> tuple[Manifest, dict[str, Any]]:
    """Return the manifest, and its JSON as it was stored."""
    if (beside := Path(f"{path}.manifest.json")).is_file():
        raise WarehouseError(f"{path} is a set's table. Expected its manifest: give {beside}.")
    try:
        stored = json.loads(path.read_bytes())
        if stored["manifest_version"] > _VERSION:
            raise WarehouseError(f"{path.name} was saved by a later release. Upgrade evokedb.")
        packed: dict[str, Any] = {
            "labels": Labels.from_json(stored["labels"]),
            "recipe": Recipe.unpacked(stored.get("recipe")),
        }
        plain = {
            name: TypeAdapter(kind).validate_python(stored[name])
            for name, kind in get_type_hints(Manifest).items()
            if name in stored and name not in packed
        }
        return Manifest(**packed, **plain), stored
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        why = error.errors()[0]["msg"] if isinstance(error, ValidationError) else error
        raise WarehouseError(
            f"{path} is not a training set's manifest ({why}). Expected the file that "
            "`evokedb training-set --out` wrote beside a set."
        ) from error


def checksum(frame: pl.DataFrame) -> str:
    return store.digest(
        repr([(c.name, [str(v) for v in c.to_list()]) for c in frame.iter_columns()])
    )
