"""Turn parsed TOML into validated settings: inheritance, built-ins and error messages."""

import tomllib
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cache
from importlib.resources import files
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from features.errors import ParadigmError
from features.labels import event_labels
from features.paradigms.model import DIFFERENCE, Paradigm, Settings

Table = dict[str, Any]
Model = TypeVar("Model", bound=Settings)

_BUILTIN = files("features.paradigms") / "builtin"


@cache
def builtin_names() -> list[str]:
    names = (entry.name.removesuffix(".toml") for entry in _BUILTIN.iterdir())
    return sorted(name for name in names if not name.startswith("_"))


@cache
def builtin_table(name: str) -> Table:
    table = tomllib.loads((_BUILTIN / f"{name}.toml").read_text(encoding="utf-8"))
    return inherit(builtin_table(table["extends"]), table) if "extends" in table else table


@cache
def builtin(name: str) -> Paradigm:
    return validate(Paradigm, builtin_table(name), name)


def inherit(parent: Table, child: Table) -> Table:
    """Lay a child over its parent: tables merge, `[conditions]` replaces, `false` removes."""
    if "tasks" in child:
        parent = {key: value for key, value in parent.items() if key != "task_aliases"}
    if isinstance(child.get("conditions"), dict):
        parent = _for_other_conditions(parent, set(child["conditions"]))
    merged = _merge(parent, child)
    merged.pop("extends", None)
    for key in ("components", "artifacts", "cycles"):
        if isinstance(merged.get(key), dict):
            merged[key] = {name: each for name, each in merged[key].items() if each is not False}
    return merged


def _for_other_conditions(parent: Table, names: set[str]) -> Table:
    """Follow conditions that were only respelled, and drop what named those that are gone."""
    spellings = {event_labels(name): name for name in (*names, DIFFERENCE)}

    def renamed(old: Iterable[str]) -> dict[str, str]:
        return {name: new for name in old if (new := spellings.get(event_labels(name)))}

    replaced = ["conditions", "tasks", "task_aliases"]
    if not (names and parent.get("conditions")):
        replaced.append("kind")  # it becomes a background, or stops being one
    kept = {key: value for key, value in parent.items() if key not in replaced}
    if len(difference := renamed(kept.pop("difference", ()))) == 2:
        kept["difference"] = list(difference.values())
    if withheld := kept.get("responses", {}).get("withhold"):
        kept["responses"] = kept["responses"] | {"withhold": list(renamed(withheld).values())}
    if floors := kept.get("exclusion", {}).get("min_trials"):
        floors = {new: floors[old] for old, new in renamed(floors).items()}
        kept["exclusion"] = kept["exclusion"] | {"min_trials": floors}
    kept["components"] = {}
    for name, component in parent.get("components", {}).items():
        if "conditions" not in component:
            component = {key: value for key, value in component.items() if key != "bins"}
        if "conditions" in component or "score" not in component:
            kept["components"][name] = component
        elif score := renamed([component["score"]]).get(component["score"]):
            kept["components"][name] = component | {"score": score}
    return kept


def _merge(parent: Table, child: Table) -> Table:
    merged = dict(parent)
    for key, value in child.items():
        is_nested = isinstance(value, dict) and isinstance(parent.get(key), dict)
        merged[key] = _merge(parent[key], value) if is_nested and key != "conditions" else value
    return merged


def validate(model: type[Model], table: Table, source: str) -> Model:
    """Validate a table, or raise an error that names the source and each faulty key."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        problems: dict[str, list[str]] = {}
        for fault in error.errors():
            key, message = _explain(model, fault)
            problems.setdefault(key, []).append(message)
        lines = [
            f"{key}{': ' if key else ''}{', or '.join(dict.fromkeys(messages))}"
            for key, messages in problems.items()
        ]
        raise ParadigmError(f"{source}: " + "\n".join(lines[:8])) from None


def _explain(model: type[Settings], fault: Any) -> tuple[str, str]:
    # Pydantic adds the name of each union member that it tried; users never wrote those.
    path = [
        part
        for part in fault["loc"]
        if isinstance(part, str) and not any(mark in part for mark in ("[", "constrained-"))
    ]
    key = ".".join(part for part in path if part not in ("int", "str", "float"))
    if fault["type"] == "extra_forbidden":
        return key, "no such key. " + _hint(model, path)
    if fault["type"] == "missing":
        return key, "a value is missing"
    message = fault["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
    found = "" if isinstance(fault["input"], dict) else f" (found {fault['input']!r:.60})"
    return key, message + found


def _hint(root: type[Settings], path: list[str]) -> str:
    model = root
    for part in path[:-1]:
        if field := model.model_fields.get(part):
            model = _settings_within(field.annotation) or model
    keys = [*model.model_fields, *(["extends"] if model is Paradigm else [])]
    if close := get_close_matches(path[-1].lower(), keys, n=1):
        return f'Did you mean "{close[0]}"?'
    for table, field in root.model_fields.items():
        if (inner := _settings_within(field.annotation)) and path[-1] in inner.model_fields:
            return f"It belongs under [{table}]."
    return f"The keys here are {', '.join(keys)}."


def _settings_within(annotation: Any) -> type[Settings] | None:
    if not get_args(annotation):
        is_settings = isinstance(annotation, type) and issubclass(annotation, Settings)
        return annotation if is_settings else None
    return next(filter(None, map(_settings_within, get_args(annotation))), None)
