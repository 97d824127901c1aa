"""Tell from its header and its cells what a column of a hospital's table is."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from userfiles.scales import scale_of
from userfiles.sheets import ID_COLUMNS, column_key

INJURY, SITE = "injury_at", "site"
_EVENT = r"(injury|(cardiac_)?arrest|accident|trauma|ictus|insult|onset)"
_WHEN = r"(date|time|date_?(and_)?time)"
_KNOWN = {
    "age": r"((patient|subject)_)?(age|alter|edad)(_at_(injury|onset|admission|arrest|baseline))?"
    r"(_in)?(_(y|yrs?|years?|months?|weeks?|days?))?",
    "sex": r"sexe?|sexo|geschlecht",
    "group": r"(subject_|study_)?group|groupe|gruppe|grupo",
    INJURY: rf"{_WHEN}_(of_)?{_EVENT}|{_EVENT}_({_WHEN}|at)",
}
# A hospital's number or id is usually the patient's.
_SITE = re.compile(
    r"((study|trial|recruiting|recruitment|enroll?ing|treating|clinical)_)?"
    r"((site|cent(re|er|ro)|institution)(_(id|name|code))?|(hospital|clinic)(_(name|code|site))?)"
    r"|hopital|klinik|krankenhaus|zentrum|ospedale|ziekenhuis|redcap_data_access_group"
)
_OUTCOME = re.compile(
    r"(^|_)(cpc|gose|outcome|surviv|death|mortality|wlst|withdraw|rankin|cerebral_performance"
    r"|(gos|mrs|died|dead)(\d|_|$))"
)
_END_OF_CARE = re.compile(
    r"(^|_)(deceased|alive|vital_status|palliat|comfort_(care|measures)|life_(sustaining|support)"
    r"|end_of_life|code_status|goals_of_care|(care|treatment|therapy)_limit|limitation|withh[eo]ld"
    r"|organ_don|terminal_(wean|extub)|do_not_resus|disposition|discharge_(status|destination)"
    r"|glasgow_outcome|(dnr|dnar|dnacpr|cmo|wolst|wlt|expired|exitus)(_|$))"
)
_BEFORE = re.compile(r"(^|_)(baseline|pre_?(morbid|injury|arrest|stroke))(_|$)")
_WHEN_TAKEN = re.compile(
    r"\d|admi|arriv|initial|base|pre|discharge|follow|final|hour|day|week|month|year"
)
_IDENTIFYING = re.compile(
    r"(^|_)(\w*name|(pre)?nom|nombre|apellidos?|(cog)?nome|\w*naam|initials|dob|yob|birth(date|day)?"
    r"|born|naissance|geburts\w+|nacimiento|nascita|mrn|ssn|ipp|passport|insurance|kin|contact"
    r"|relative|physician|doctor|address|adresse|street|city|town|post(al)?_?code|postal|zip(code)?"
    r"|plz|(tele)?phone|tel|mobile|e_?mail|notes?|comments?|remarks?"
    r"|(hospital|nhs|record|case)_(number|no|id))(_|$)"
)
_BOOKKEEPING = re.compile(r"redcap_.*|.*_complete")
# In a table of a few people, these differ for everyone by chance.
_CATEGORY = re.compile(
    r"(^|_)(gender|hand|handedness|site|cent(re|er)|ward|a?etiology|cause|mechanism|diagnosis"
    r"|rhythm|sedation|sedative|drug|motor|response|pupils?|type)(_|$)"
)
_FEW_PEOPLE, _NEARLY_ALL = 8, 0.8
_QUANTITY = re.compile(
    r"[<>=≤≥~ ]*[+−-]?(\d{1,5}|\d{1,3}([.,' \xa0\u202f]\d{3}){1,2})([.,]\d+)?"
    r"([eE][+-]?\d+)?( ?\D{1,6})?"
)


def attribute_of(header: str) -> str:
    """`Age (years)` is `age`, and `Date of injury` is `injury_at`. Others keep their key."""
    if _SITE.fullmatch(_plain(header)):
        return SITE
    bare = _plain(re.sub(r"[(\[].*?[)\]]", "", header))
    known = (name for name, form in _KNOWN.items() if re.fullmatch(form, bare))
    return next(known, column_key(header))


def is_personal(attribute: str) -> bool:
    """Whether it describes the person, whichever visit asked for it."""
    return attribute in (*_KNOWN, SITE)


def stands_alone(name: str, heading: str) -> bool:
    """Age needs no merged heading before it, and nor does a scale unless the heading says when."""
    is_scale = scale_of(column_key(name)) is not None
    return attribute_of(name) in _KNOWN or (is_scale and not _WHEN_TAKEN.search(heading.lower()))


def is_outcome(key: str) -> bool:
    """A scale such as the mRS is also taken before the injury, and is then a predictor."""
    return bool(_OUTCOME.search(key)) and not _BEFORE.search(key)


def tells_outcome(key: str) -> bool:
    """A wider test for a chart, where anything that is not an outcome becomes a feature."""
    return is_outcome(key) or bool(_END_OF_CARE.search(key))


def clock_pairs(days: Sequence[str], clocks: Sequence[str]) -> dict[str, str]:
    """Map columns of dates to their columns of clock times, by their keys."""

    def event(key: str) -> set[str]:
        return set(key.split("_")) - {"date", "time", "of"}

    pairs = {day: clock for day in days for clock in clocks if event(day) == event(clock)}
    return pairs or (dict(zip(days, clocks, strict=True)) if len(days) == len(clocks) else {})


def objection(header: str, by_person: Mapping[str, str]) -> str | None:
    """Say why a column should be stored only if it is asked for."""
    key = SITE if attribute_of(header) == SITE else _plain(header)
    if _BOOKKEEPING.fullmatch(key):
        return "it is REDCap's own bookkeeping"
    if attribute_of(header) in _KNOWN or _plain(header) == "redcap_data_access_group":
        return None
    if key in ID_COLUMNS or _IDENTIFYING.search(key):
        return "it may identify someone"
    if is_outcome(key):
        return None
    texts = {cell for cell in by_person.values() if not _QUANTITY.fullmatch(cell)}
    is_unique = len(texts) >= max(2, _NEARLY_ALL * len(by_person))
    if is_unique and not (_CATEGORY.search(key) and len(by_person) < _FEW_PEOPLE):
        return "its text differs for nearly everyone"
    return None


def _plain(header: str) -> str:
    letters = unicodedata.normalize("NFKD", header)
    return column_key("".join(each for each in letters if not unicodedata.combining(each)))
