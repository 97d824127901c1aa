"""The values that declare a table. Arrow schemas, comments and the catalog all come from them."""

from dataclasses import dataclass

_UNITS = {
    "uv": "µV",
    "ms": "ms",
    "s": "s",
    "mm": "mm",
    "hz": "Hz",
    "db": "dB",
    "pct": "%",
    "ppm": "ppm",
}


@dataclass(frozen=True)
class Column:
    """`type` is DuckDB's name. Arrays are rounded to `decimals`, which lets them compress."""

    name: str
    type: str
    meaning: str
    decimals: int | None = None
    source: str | None = None

    @property
    def unit(self) -> str | None:
        return unit_of(self.name)


@dataclass(frozen=True)
class Table:
    """`key` names the columns that, with `recording_id`, identify a row."""

    name: str
    meaning: str
    key: tuple[str, ...]
    own_columns: tuple[Column, ...]
    source: str | None = None

    @property
    def columns(self) -> tuple[Column, ...]:
        return (*IDENTITY, *self.own_columns, VARIANT)


def unit_of(column: str) -> str | None:
    return _UNITS.get(column.rpartition("_")[2]) if "_" in column else None


def text(name: str, meaning: str) -> Column:
    return Column(name, "varchar", meaning)


def number(name: str, meaning: str) -> Column:
    return Column(name, "double", meaning)


def count(name: str, meaning: str) -> Column:
    return Column(name, "integer", meaning)


def flag(name: str, meaning: str) -> Column:
    return Column(name, "boolean", meaning)


def instant(name: str, meaning: str) -> Column:
    return Column(name, "timestamptz", meaning)


def series(name: str, meaning: str, decimals: int = 3) -> Column:
    return Column(name, "double[]", meaning, decimals)


IDENTITY = (
    text("recording_id", "Stable name of one subject, session and task."),
    text("subject_id", "The person, without the sub- prefix."),
    text("session_id", "The visit, without the ses- prefix; 01 where the source names none."),
    text("paradigm", "Name of the paradigm that was applied."),
)
VARIANT = text("variant", "The name given to a second analysis of the same files; else NULL.")
COMPONENT = text("component", "The ERP component, as the paradigm names it.")
CONDITION = text("condition", "A condition of the paradigm, or the difference wave.")
SITE = text("site", "Electrode; A+B is the mean of a cluster and A/B a contra-ipsi pair.")
IS_PRIMARY_SITE = flag("is_primary_site", "Whether this is the site that the paradigm fixes.")
STAGE = text("stage", "AODEMR stage, from arousal to recovery.")
N_TRIALS = count("n_trials", "Trials behind the value, over both parents of a difference.")
NULL_REASON = text("null_reason", "Why values in this row are NULL.")
EPOCH_SET = text("epoch_set", "main, or the component that has epochs of its own.")
TRIAL = count("trial", "Position in time within the epoch set, from 1.")
START_MS = number("start_ms", "Time of the first sample, from the event.")
RATE_HZ = number("rate_hz", "Sampling rate of the analysis.")

ERP_CORE = "Kappenman et al. (2021), NeuroImage 225, 117465"
WORKSTATION = "Coherence Workstation, ERP Processing"
WAVELETS = "Van der Lubbe, Szumska and Fajkowska (2016), Advances in Cognitive Psychology"
