"""Say how a paradigm departs from the procedure behind ERP CORE's norms."""

from features.paradigms.model import Paradigm
from features.paradigms.resolve import builtin, builtin_names


def erp_core_differences(paradigm: Paradigm, component: str) -> list[str] | None:
    """List what differs from ERP CORE's way of making a component; None if it has no such one."""
    cores = (builtin(name) for name in builtin_names() if name.startswith("core-"))
    for core in cores:
        for name in core.components:
            if name.casefold() == component.casefold():
                ours, theirs = _aspects(paradigm, component), _aspects(core, name)
                return [aspect for aspect in ours if ours[aspect] != theirs[aspect]]
    return None


def _aspects(paradigm: Paradigm, name: str) -> dict[str, object]:
    cleaning, component = paradigm.cleaning, paradigm.components[name]
    epoch_set = paradigm.epoch_set(name)
    return {
        "task": (epoch_set.conditions, paradigm.contrast(name), paradigm.alignment.enabled),
        "event timing": paradigm.events.model_dump(exclude={"column", "channel", "mask"}),
        "reference": (cleaning.reference, cleaning.average_includes_eog),
        "filters": cleaning.model_dump(
            include={"highpass_hz", "highpass_order", "lowpass_hz", "lowpass_order", "lowpass_on"}
        ),
        "epoch or baseline": (epoch_set.epochs, component.onset_window_ms),
        "ocular correction": (cleaning.ica, cleaning.ica_reject_uv),
        "heart and muscle removal": cleaning.iclabel,
        "artifact rejection": (
            paradigm.artifacts,
            cleaning.bad_channels,
            cleaning.drop_channels,
            cleaning.reject_peak_to_peak_uv,
            cleaning.reject_window_ms,
            cleaning.auto_limits_uv,
        ),
    }
