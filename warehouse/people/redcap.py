"""What is particular to REDCap's exports, whether raw or with labels."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise

from userfiles.sheets import column_key

EVENT, REPEAT = "redcap_event_name", "redcap_repeat_instance"
FORM = "redcap_repeat_instrument"
_RAW_NAMES = {
    "event_name": EVENT,
    "repeat_instrument": FORM,
    "data_access_group": "redcap_data_access_group",
    "repeat_instance": REPEAT,
    "survey_identifier": "redcap_survey_identifier",
    "survey_timestamp": "redcap_survey_timestamp",
}
_ARM = re.compile(r"_arm_(\d+)$| \(Arm (\d+)(:.*)?\)$", re.IGNORECASE)
_ENTRY = re.compile(r"(^|_)(baseline|enroll?ment|admission|screening|inclusion)(_|$)")
_LATER = re.compile(r"week|month|year|discharge|follow|final|post|after")


def is_export(keys: set[str]) -> bool:
    return not keys.isdisjoint({EVENT, "complete", *_RAW_NAMES, *_RAW_NAMES.values()})


def raw_name(header: str) -> str:
    """The name that a raw export gives one of REDCap's own columns. Others keep their header."""
    label = re.sub(r" \(\d+\)$", "", header)  # as `read_sheet` numbers a repeated one
    if label.lower() == "complete?":
        return "redcap_form_complete"
    return _RAW_NAMES.get(column_key(label), header)


def without_arm(event: str) -> str:
    return _ARM.sub("", event)


def entry_events(visits: Iterable[tuple[str, str]]) -> set[str]:
    """The events at which people enter each arm, from the subject and event of every row."""
    arms: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for subject, event in dict.fromkeys(visits):
        arm = _ARM.search(event)
        arms[arm[1] or arm[2] if arm else ""][subject].append(event)
    return {event for by_subject in arms.values() for event in _entries(by_subject)}


def _entries(by_subject: Mapping[str, list[str]]) -> set[str]:
    """Rows come in the order of the events, unless someone has sorted them since."""
    keys = {e: column_key(without_arm(e)) for events in by_subject.values() for e in events}
    preceded = {later for events in by_subject.values() for _, later in pairwise(events)}
    first = min(keys, key=preceded.__contains__)
    named = {e for e, key in keys.items() if _ENTRY.search(key) and not _LATER.search(key)}
    return named if named and _LATER.search(keys[first]) else named | {first}
