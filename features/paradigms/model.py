"""The settings that a paradigm file may hold. docs/paradigms.md explains each."""

from collections.abc import Iterable
from itertools import combinations, pairwise
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictInt,
    StrictStr,
    model_validator,
)

from features.channels import channel_name, mirror_pairs
from features.labels import slug, wanted_labels

DIFFERENCE, CONTRA, IPSI = "difference", "contralateral", "ipsilateral"
MAIN = "main"
STAGES = ("arousal", "orientation", "discrimination", "execution", "monitoring", "recovery")
# The tables that each kind of paradigm must fill, and that the other kinds must leave empty.
KIND_TABLES = {
    "erp": ("conditions", "components"),
    "background": (),
    "command": ("conditions",),
    "tracking": ("conditions", "cycles"),
}


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if any(a >= b for a, b in pairwise(values)):
        raise ValueError("each number must be larger than the one before")
    return values


def _matchable(codes: tuple[int | str, ...]) -> tuple[int | str, ...]:
    wanted_labels(codes)
    return codes


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("expected a time zone such as America/Los_Angeles") from None
    return name


def _false_is_off(value: Any) -> Any:
    # TOML has no null, and a child must be able to switch off what its parent set.
    return None if value is False else value


Off = BeforeValidator(_false_is_off)
Positive = Annotated[float, Field(gt=0, le=1e9, strict=True)]
Ms = Annotated[float, Field(ge=-10_000, le=10_000)]
Window = Annotated[tuple[Ms, Ms], AfterValidator(_rising)]
Lag = Annotated[
    tuple[Annotated[float, Field(ge=0)], Annotated[float, Field(le=600_000)]],
    AfterValidator(_rising),
]
Range = Annotated[tuple[Positive, Positive], AfterValidator(_rising)]
Share = Annotated[float, Field(ge=0, le=1)]
Name = Annotated[StrictStr, Field(min_length=1, max_length=80)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_listed)]
Sites = Annotated[
    tuple[Annotated[Name, AfterValidator(channel_name)], ...], BeforeValidator(_listed)
]
Codes = Annotated[
    tuple[StrictInt | StrictStr, ...], BeforeValidator(_listed), AfterValidator(_matchable)
]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Neighbour(Settings):
    """An event that must come next to the trial's own, or within a time of it."""

    codes: Codes
    within_ms: Lag | None = None


class Condition(Settings):
    codes: Annotated[Codes, Field(min_length=1)]
    preceded_by: Neighbour | None = None
    followed_by: Neighbour | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_codes(cls, value: Any) -> Any:
        return value if isinstance(value, dict | Condition) else {"codes": value}


Conditions = Annotated[dict[Name, Condition], Field(min_length=1, max_length=64)]


class Events(Settings):
    shift_ms: Ms = 0
    shift_codes: Codes = ()
    stimulus_codes: Codes = ()
    lead_in_repeats: Annotated[Annotated[int, Field(ge=2)] | None, Off] = None
    column: Name | None = None
    channel: Name | None = None
    mask: Annotated[int, Field(gt=0, lt=2**31)] | None = None


class Channels(Settings):
    """Facts about a lab's files that the files lack or get wrong."""

    rename: dict[Name, Name] = {}
    types: dict[Name, Literal["scalp", "eeg", "eog", "ecg", "emg", "dc", "trigger", "other"]] = {}
    recorded_reference: Name | None = None
    montage: Name | None = None
    uv_per_unit: Positive | None = None

    def under(self, other: "Channels") -> "Channels":
        """Let another's settings overrule these."""
        return Channels(
            rename=self.rename | other.rename,
            types=self.types | other.types,
            recorded_reference=other.recorded_reference or self.recorded_reference,
            montage=other.montage or self.montage,
            uv_per_unit=other.uv_per_unit or self.uv_per_unit,
        )


class Responses(Settings):
    correct: Codes = ()
    error: Codes = ()
    press: Codes = ()
    withhold: Names = ()
    within_ms: Lag = (100, 1500)


class Epochs(Settings):
    window_ms: Window = (-200, 700)
    baseline_ms: Window = (-200, 0)
    locked_to: Literal["stimulus", "response"] = "stimulus"
    rounding: Literal["nearest", "erplab"] = "nearest"


class Periods(Settings):
    """Trials that last for seconds: the time after a command, or a stream of speech."""

    length_s: Annotated[float, Field(ge=2, le=600)] = 10
    skip_s: Annotated[float, Field(ge=0)] = 0.5
    motor_sites: Annotated[Sites, Field(min_length=1)] = ("C3", "C4")

    @model_validator(mode="after")
    def _leaves_signal(self) -> Self:
        if self.skip_s > self.length_s - 1:
            raise ValueError("skip_s must leave at least 1 s of length_s")
        return self


class Cleaning(Settings):
    resample_hz: Annotated[Annotated[float, Field(ge=64, le=4096)] | None, Off] = 256
    reference: Literal["recorded", "average"] | Annotated[Sites, Field(min_length=1)] = "recorded"
    average_includes_eog: bool = False
    drop_channels: Sites = ()
    highpass_hz: Annotated[Annotated[float, Field(ge=0.001)] | None, Off] = 0.1
    highpass_order: Annotated[int, Field(ge=1, le=8)] = 1
    lowpass_hz: Annotated[Positive | None, Off] = 30
    lowpass_order: Annotated[int, Field(ge=1, le=8)] = 4
    lowpass_on: Literal["continuous", "averages"] = "continuous"
    ica: bool = True
    ica_reject_uv: Positive = 400
    iclabel: bool = False
    iclabel_min_probability: Annotated[float, Field(ge=0.5, le=1)] = 0.9
    bad_channels: Literal["auto"] | Sites = "auto"
    reject_peak_to_peak_uv: Annotated[Literal["auto"] | Positive | None, Off] = "auto"
    reject_window_ms: Annotated[Positive | None, Off] = None
    auto_limits_uv: Annotated[Range | None, Off] = None
    mains_hz: Annotated[Literal["auto"] | Annotated[float, Field(ge=10)] | None, Off] = "auto"

    @model_validator(mode="after")
    def _has_a_pass_band(self) -> Self:
        if self.highpass_hz and self.lowpass_hz and self.highpass_hz >= self.lowpass_hz:
            raise ValueError("highpass_hz must be below lowpass_hz")
        return self

    @model_validator(mode="after")
    def _has_components_to_label(self) -> Self:
        if self.iclabel and not self.ica:
            raise ValueError("iclabel judges ICA's components, so it needs ica = true")
        return self


class ArtifactTest(Settings):
    kind: Literal["voltage", "peak_to_peak", "step", "gradient", "low_activity"]
    threshold_uv: Annotated[Positive | None, Off]
    channels: Literal["scalp", "all", "veog", "heog", "corrected_heog"] = "scalp"
    period_ms: Window | None = None
    window_ms: Positive | None = None
    step_ms: Positive = 100


class Exclusion(Settings):
    max_rejected_share: Share = 0.5
    min_accuracy_pct: Annotated[float, Field(ge=0, le=100)] = 0
    min_kept_share: Share = 0
    min_trials: dict[Name, Annotated[int, Field(ge=0, le=100_000)]] = {}


class Component(Settings):
    sites: Annotated[Sites, Field(min_length=1)]
    window_ms: Window
    polarity: Literal["positive", "negative"]
    onset_window_ms: Window | None = None
    difference: tuple[Name, Name] | None = None
    lateralized: bool = False
    score: Name | None = None
    conditions: Conditions | None = None
    bins: Annotated[dict[Name, Condition], Field(max_length=64)] = {}
    epoch_ms: Window | None = None
    baseline_ms: Window | None = None

    @property
    def sign(self) -> int:
        return 1 if self.polarity == "positive" else -1


class Detection(Settings):
    alpha: Annotated[float, Field(ge=0.001, lt=0.5)] = 0.05
    min_trials: Annotated[int, Field(ge=2)] = 6


class Dynamics(Settings):
    stage_edges_ms: Annotated[tuple[Ms, Ms, Ms, Ms, Ms, Ms, Ms], AfterValidator(_rising)] = (
        50, 120, 200, 300, 450, 650, 1000,
    )  # fmt: skip
    stages_fit_task: bool = False
    p300_window_ms: Window = (300, 600)
    sustained_ms: Annotated[float, Field(gt=0, le=1000)] = 50
    ersp_baseline_ms: Window = (-500, -200)
    ersp_range_hz: Annotated[
        tuple[Annotated[float, Field(ge=0.5)], Positive], AfterValidator(_rising)
    ] = (2, 50)
    ersp_cycles: tuple[
        Annotated[float, Field(ge=1, le=20)], Annotated[float, Field(ge=1, le=20)]
    ] = (2, 8)
    map_sites: Sites = ("Fz", "Cz", "Pz")


class Wavelet(Settings):
    enabled: bool = False
    sites: Sites = ("O2",)
    cycles: Annotated[float, Field(ge=2, le=10)] = 5
    measure: Literal["log_power", "amplitude"] = "log_power"


class Alignment(Settings):
    enabled: bool = False
    audio_channel: Name | None = None
    allow_log_only: bool = False
    lead_in_tones: Annotated[int, Field(ge=0)] = 5
    speech: Annotated[Literal["commands", "language", "voice"] | None, Off] = None
    max_error_ms: Annotated[float, Field(ge=5, le=2000)] = 25

    @property
    def log_task(self) -> str | None:
        """Which rows of a stimulus log the paradigm takes, if any."""
        return "oddball" if self.enabled else self.speech


class EpochSet(Settings):
    """Trials cut one way. A component with its own conditions or epoch has its own set."""

    name: str
    conditions: Conditions
    epochs: Epochs


class Paradigm(Settings):
    name: Name
    # recordings.kind stores it. Left out of the JSON, it changes no released settings_id.
    kind: Annotated[str, Field(exclude=True)]
    tasks: Names = ()
    task_aliases: Names = ()
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    min_trials: Annotated[int, Field(ge=0)] = 0
    difference: tuple[Name, Name] | None = None
    conditions: Annotated[dict[Name, Condition], Field(max_length=64)]
    components: Annotated[dict[Name, Component], Field(max_length=64)]
    cycles: Annotated[dict[Name, Annotated[int, Field(ge=6, le=5000)]], Field(max_length=8)] = {}
    periods: Periods = Periods()
    events: Events = Events()
    channels: Channels = Channels()
    responses: Responses = Responses()
    epochs: Epochs = Epochs()
    cleaning: Cleaning = Cleaning()
    artifacts: dict[Name, ArtifactTest] = {}
    exclusion: Exclusion = Exclusion()
    detection: Detection = Detection()
    dynamics: Dynamics = Dynamics()
    wavelet: Wavelet = Wavelet()
    alignment: Alignment = Alignment()

    @model_validator(mode="before")
    @classmethod
    def _with_kind(cls, table: Any) -> Any:
        """A file need not state its kind: with an empty [conditions] it is a background."""
        kind = "background" if table.get("conditions") == {} else "erp"
        return {"kind": kind, "conditions": {}, "components": {}} | table

    @property
    def has_periods(self) -> bool:
        return self.kind in ("command", "tracking")

    @property
    def measured_sites(self) -> set[str]:
        if self.kind == "command":
            return set(self.periods.motor_sites)
        return {site for each in self.components.values() for site in each.sites}

    @property
    def needed_sites(self) -> set[str]:
        """The sites that measures depend on, which are never interpolated."""
        reference = self.cleaning.reference
        return self.measured_sites | set(() if isinstance(reference, str) else reference)

    def claimed_task(self, task: str) -> str | None:
        """Return this paradigm's spelling of a BIDS task, or None if it does not claim it."""
        spellings = dict.fromkeys(self.task_aliases if self.tasks else (), "")
        spellings |= {name: name for name in self.tasks}
        for name, own in spellings.items():
            if wanted_labels([name]) == wanted_labels([task[:200]]):
                return own or self.tasks[0]
        return None

    def epoch_set(self, component_name: str | None = None) -> EpochSet:
        own = self.components[component_name] if component_name else None
        if not (component_name and own and (own.conditions or own.epoch_ms or own.baseline_ms)):
            return EpochSet(name=MAIN, conditions=self.conditions, epochs=self.epochs)
        changes = {
            "window_ms": own.epoch_ms or self.epochs.window_ms,
            "baseline_ms": own.baseline_ms or self.epochs.baseline_ms,
        }
        return EpochSet(
            name=component_name,
            conditions=own.conditions or self.conditions,
            epochs=self.epochs.model_copy(update=changes),
        )

    def epoch_sets(self) -> list[EpochSet]:
        sets = map(self.epoch_set, [None, *self.components] if self.conditions else [])
        return list({each.name: each for each in sets}.values())

    def contrast(self, component_name: str | None = None) -> tuple[str, str] | None:
        """The two conditions of the difference wave, or None if there is only one."""
        own = self.components[component_name] if component_name else None
        if own and own.difference:
            return own.difference
        if self.difference and not (own and own.conditions):
            return self.difference
        names = list(self.epoch_set(component_name).conditions)
        return (names[0], names[1]) if len(names) > 1 else None

    def scored_condition(self, component_name: str) -> str:
        """The wave that stands for a component in verdicts, norms and the feature matrix."""
        first = next(iter(self.epoch_set(component_name).conditions))
        default = DIFFERENCE if self.contrast(component_name) else first
        return self.components[component_name].score or default

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.kind not in KIND_TABLES:
            raise ValueError(f'kind is "{self.kind}"; expected {" or ".join(KIND_TABLES)}')
        for table in dict.fromkeys(name for names in KIND_TABLES.values() for name in names):
            if (is_needed := table in KIND_TABLES[self.kind]) != bool(getattr(self, table)):
                needed = " and ".join(f"[{name}]" for name in KIND_TABLES[self.kind])
                raise ValueError(
                    f"the kind {self.kind} {'needs' if is_needed else 'takes no'} [{table}]. "
                    f"Give {needed or 'no such table'}, or set kind to another of "
                    f"{', '.join(KIND_TABLES)}"
                )
        if self.kind == "command" and len(self.conditions) != 2:
            raise ValueError("the kind command needs two conditions: the task, and then the rest")
        if self.kind == "tracking" and len(self.conditions) != 1:
            raise ValueError("the kind tracking needs one condition, which may have many codes")
        _check_distinct("cycles", self.cycles)
        if self.alignment.enabled and not self.conditions:
            raise ValueError("alignment places tones, so it needs conditions")
        if self.alignment.enabled and self.alignment.speech:
            raise ValueError("alignment.enabled places tones, so it takes no alignment.speech")
        for each in self.epoch_sets():
            _check_conditions(each.conditions)
            _check_inside("baseline_ms", each.epochs.baseline_ms, each.epochs.window_ms)
        _check_named("difference", self.difference or (), self.conditions)
        _check_named("responses.withhold", self.responses.withhold, self.conditions)
        everywhere = {name: None for each in self.epoch_sets() for name in each.conditions}
        _check_named("exclusion.min_trials", self.exclusion.min_trials, everywhere)
        _check_distinct("components", self.components)
        stages_ms = (0, self.dynamics.stage_edges_ms[-1])
        _check_inside("dynamics.p300_window_ms", self.dynamics.p300_window_ms, stages_ms)
        bins = [name for each in self.components.values() for name in each.bins]
        _check_distinct("bins", [*bins, *everywhere] if bins else [])
        for name, component in self.components.items():
            _check_conditions(component.bins)
            own, key = self.epoch_set(name), f"components.{name}"
            _check_inside(f"{key}.window_ms", component.window_ms, own.epochs.window_ms)
            _check_named(f"{key}.difference", component.difference or (), own.conditions)
            waves = [*own.conditions, *([DIFFERENCE] if self.contrast(name) else [])]
            _check_named(f"{key}.score", [self.scored_condition(name)], waves)
            is_pair = mirror_pairs(component.sites) == [component.sites]
            if component.lateralized and not (is_pair and self.contrast(name)):
                raise ValueError(
                    f"{key} is lateralized, so it needs a left and a right condition, and "
                    'sites such as ["PO7", "PO8"], left first'
                )
            if component.lateralized and component.score:
                raise ValueError(f"{key} is lateralized, so only its difference can be scored")
        return self


class Overrides(Settings):
    """Choices made by eye for one recording."""

    bad_channels: Sites | None = None
    ica_components: tuple[Annotated[int, Field(ge=1)], ...] | None = None
    thresholds_uv: dict[Name, Positive] = {}


def _check_inside(key: str, inner: tuple[float, float], epoch: tuple[float, float]) -> None:
    if inner[0] < epoch[0] or inner[1] > epoch[1]:
        raise ValueError(f"{key} is {list(inner)}, which leaves the epoch {list(epoch)} (in ms)")
    if inner[1] - inner[0] < (shortest_ms := 20 if "baseline" in key else 2):
        raise ValueError(f"{key} is {list(inner)}, under {shortest_ms} ms. Give ms, not seconds")


def _check_named(key: str, names: Any, known: Any) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f'{key} names "{name}", but the conditions are {", ".join(known)}')
    if len(set(names)) < len(names):
        raise ValueError(f"{key} names one condition twice")


def _check_distinct(key: str, names: Iterable[str]) -> None:
    """Names become parts of column names, which keep only their letters, digits and plus signs."""
    for a, b in combinations(names, 2):
        if slug(a) == slug(b):
            raise ValueError(f'{key} "{a}" and "{b}" would share a column name. Rename one')


def _check_conditions(conditions: dict[str, Condition]) -> None:
    _check_distinct("conditions", conditions)
    if reserved := {DIFFERENCE, CONTRA, IPSI} & set(conditions):
        raise ValueError(f'"{min(reserved)}" names a derived wave; call the condition otherwise')
    for (name_a, a), (name_b, b) in combinations(conditions.items(), 2):
        shared = wanted_labels(a.codes) & wanted_labels(b.codes)
        if shared and (a.preceded_by, a.followed_by) == (b.preceded_by, b.followed_by):
            raise ValueError(f"conditions {name_a} and {name_b} both claim code {min(shared)}")
