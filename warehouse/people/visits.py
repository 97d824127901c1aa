"""When a visit took place, as far as its name tells."""

import re
from dataclasses import dataclass

from warehouse.people.redcap import without_arm

_UNIT_DAYS = {
    r"h|hrs?|hours?": 1 / 24,
    r"d|days?": 1,
    r"w|wks?|weeks?": 7,
    r"m|mos?|mths?|months?": 30,
    r"y|yrs?|years?": 360,  # so that 12 months is one year, as 90 days is 3 months
}
_NUMBER_WORDS = {"one": "1", "two": "2", "three": "3", "six": "6", "nine": "9", "twelve": "12"}
_DATE = re.compile(r"\d{4}-\d\d-\d\d(T[\d:]+)?$")
_FILLER = re.compile(r"at|on|after|post|visit|follow|up|followup|fu|outcome|score|scale|assessment")
_STAGES = {
    r"baseline|admission|enroll?ment|inclusion": 0,
    r"icu (discharge|dc)|discharge (from )?icu": 1,
    r"(hosp(ital)? )?(discharge|dc)|discharge (from )?hospital": 2,
}
# Some are still in hospital at one month. From three months on, a visit is a follow-up.
_FOLLOW_UP_DAYS = 84


@dataclass(frozen=True)
class Visit:
    """Its `days` since the injury, its `stage` of the stay and its `date`, where they are known."""

    days: float | None = None
    stage: int | None = None
    date: str | None = None

    @classmethod
    def named(cls, name: str) -> "Visit":
        """Read `month_6`, `6 months`, `90d`, `ICU discharge` or a date, and no other words."""
        date = dated[0] if (dated := _DATE.search(name)) else None
        name = name.removesuffix(date or "").removesuffix("_")
        words = re.findall(r"\d+(?:\.\d+)?|[^\W\d_]+", without_arm(name).casefold())
        text = " ".join(_NUMBER_WORDS.get(w, w) for w in words if not _FILLER.fullmatch(w))
        for unit, days in _UNIT_DAYS.items():
            if found := re.fullmatch(rf"([\d.]+) (?:{unit})|(?:{unit}) ([\d.]+)", text):
                return cls(days * float(found[1] or found[2]), None, date)
        stage = next((n for form, n in _STAGES.items() if re.fullmatch(form, text)), None)
        return cls(None, stage, date)

    def precedes(self, other: "Visit") -> bool:
        """False wherever the order is unknown."""
        if self.days is not None and other.days is not None:
            return self.days < other.days
        if self.stage is not None and other.stage is not None:
            return self.stage < other.stage
        if self.stage is not None and other.days is not None:
            return other.days >= _FOLLOW_UP_DAYS if self.stage else other.days > 0
        if self.date and other.date:
            return self.date < other.date and not other.date.startswith(self.date)
        return False
