"""Dates and times as people write them, with no guessing."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from userfiles.errors import MendableError

_NUMERIC = re.compile(r"(\d{1,4})[./-](\d{1,2})[./-](\d{1,4})")
# SAS joins a date such as 20MAR2024 to its clock with a colon.
_CLOCK = re.compile(r"(\d\d[A-Za-z]{3}\d+(?=:)|.*?(?=[T ,]))[T ,:]+(\d{1,2}:\d\d.*)")
_NAMED = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d%b%Y", "%d%b%y")


class Origin(NamedTuple):
    """Day 0 of some programs' dates, and the counts of days that are taken to be theirs."""

    programs: str
    day: datetime
    counts: range


# These cover 1987 to 2042, and 1982 to 2119. Outside them, a count is unlikely to be such a date.
_ORIGINS = (
    Origin("Stata and SAS", datetime(1960, 1, 1), range(10_000, 30_000)),
    Origin("Excel", datetime(1899, 12, 30), range(30_000, 80_000)),
)


class AmbiguousDateError(MendableError):
    """A date that could be read in two ways."""


def time_zone(name: str | None) -> tzinfo:
    try:
        return ZoneInfo(name) if name else UTC
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise MendableError(
            f'No time zone is called "{name}". Use one like Europe/Paris.'
        ) from None


def order_of(cells: Iterable[str]) -> str | None:
    """The order of day and month that a column's dates allow, if they allow only one."""
    parts = [own for cell in cells if (own := _NUMERIC.match(cell.strip()))]
    # With a year of two digits, 25/03/26 may begin with the year.
    if any(len(own[1]) < 4 and len(own[3]) < 4 for own in parts):
        return None
    parts = [own for own in parts if len(own[1]) < 4]
    orders = {
        order for own in parts for order, day in (("dmy", 1), ("mdy", 2)) if int(own[day]) > 12
    }
    return orders.pop() if len(orders) == 1 else None


def parse_moment(text: str, place: str, order: str | None = None) -> date | datetime:
    """Return a date, or a datetime that is naive unless the text gives a zone.

    `order` is dmy or mdy, for dates that do not begin with the year.
    """
    if order not in (None, "dmy", "mdy"):
        raise AmbiguousDateError(f'The order of dates is "{order}"; expected dmy or mdy.')
    text = " ".join(text.split())
    day_text, clock_text = match.groups() if (match := _CLOCK.fullmatch(text)) else (text, "")
    with suppress(ValueError):
        day = _day(day_text, place, order)
        return datetime.combine(day, _clock(clock_text)) if clock_text else day
    raise MendableError(
        f'{place}: "{text[:40]}" is not a date that can be read. Write it as 2026-03-25 or '
        "2026-03-25T14:30:00+01:00."
    )


def parse_clock(text: str) -> time | None:
    """Read a time of day alone: 14:30, 2:30 PM, 1430, 14h30, or a spreadsheet's share of a day."""
    if re.fullmatch(r"0[.,]\d{3,}", text):
        seconds = round(86_400 * float(text.replace(",", ".")))
        return (datetime.min + timedelta(seconds=seconds)).time()  # noqa: DTZ901
    text = re.sub(r"^(\d\d?)h?(\d\d)$", r"\1:\2", text)
    with suppress(ValueError):
        return _clock(text) if re.match(r"\d\d?:\d\d", text) else None
    return None


def origin_of(counts: Iterable[float]) -> Origin | None:
    """The one origin that suits most of a column's counts of days."""
    suited = [origin for count in counts for origin in _ORIGINS if from_day_count(count, origin)]
    return max(_ORIGINS, key=suited.count) if suited else None


def from_day_count(count: float, origin: Origin) -> date | datetime | None:
    if not origin.counts.start <= count < origin.counts.stop:
        return None
    moment = origin.day + timedelta(minutes=round(1440 * count))
    return moment.date() if count.is_integer() else moment


def to_instant(moment: date | datetime, zone: tzinfo) -> datetime:
    """A date means the start of its day, and a time without a zone is in `zone`."""
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time())
    return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC)


def _day(text: str, place: str, order: str | None) -> date:
    if match := _NUMERIC.fullmatch(text):
        first, second, third = map(int, match.groups())
        if len(match[1]) == 4:
            return _plausible(date(first, second, third))
        if order and len(match[3]) in (2, 4):
            month, day = (second, first) if order == "dmy" else (first, second)
            year = third if len(match[3]) == 4 else datetime.strptime(match[3], "%y").year
            return _plausible(date(year, month, day))
        if len(match[3]) < 4 or (first != second and max(first, second) <= 12):
            raise AmbiguousDateError(
                f'{place}: the date "{text}" is ambiguous, since the order of day, month and year '
                "is unknown. Write it as YYYY-MM-DD, or give --date-order."
            )
        return _plausible(date(third, min(first, second), max(first, second)))
    text = re.sub(r"^(\d\d?)-([A-Za-z]{3})-(\d\d)$", r"\1\2\3", text)  # Excel's 20-Mar-24
    for form in _NAMED:
        with suppress(ValueError):
            return _plausible(datetime.strptime(re.sub(r"[-,. ]+", " ", text), form).date())
    if not re.fullmatch(r"\d{8}", text):
        raise ValueError(text)
    return _plausible(date.fromisoformat(text))


def _plausible(day: date) -> date:
    if not 1800 <= day.year <= 9000:
        raise ValueError(day)
    return day


def _clock(text: str) -> time:
    text = re.sub(r"(UTC|GMT)$", "Z", text.upper().replace(" ", ""))
    if text.endswith(("AM", "PM")):
        return datetime.strptime(text, "%I:%M:%S%p" if text.count(":") == 2 else "%I:%M%p").time()
    return time.fromisoformat(text if text[2] == ":" else f"0{text}")
