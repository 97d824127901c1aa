"""The rows of `cleaning_decisions`."""

from features.signals import Row


def decision(
    step: str, target: str, action: str, reason: str, value: float | None = None, **columns: str
) -> Row:
    row = {"step": step, "target": target, "action": action, "reason": reason, "value": value}
    return row | columns
