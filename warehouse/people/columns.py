"""Tell from its header and its cells what a column of a hospital's table is."""

import re
import unicodedata
from collections.abc import Mapping

from userfiles.scales import scale_of
from userfiles.sheets import ID_COLUMNS, column_key

INJURY = "injury_at"
_EVENT = r"(injury|(cardiac_)?arrest|accident|trauma|ictus|insult|onset)"
_WHEN = r"(date|time|date_?(and_)?time)"
_KNOWN = {
    "age": r"((patient|subject)_)?(age|alter|edad)(_at_(injury|onset|admission|arrest|baseline))?"
    r"(_in)?(_(y|yrs?|years?|months?|weeks?|days?))?",
    "sex": r"sexe?|sexo|geschlecht",
    "group": r"(subject_|study_)?group|groupe|gruppe|grupo",
    INJURY: rf"{_WHEN}_(of_)?{_EVENT}|{_EVENT}_({_WHEN}|at)",
}
_OUTCOME = re.compile(
    r"(^|_)(cpc|gose|outcome|surviv|death|mortality|wlst|withdraw|rankin|cerebral_performance"
    r"|(gos|mrs|died|dead)(\d|_|$))"
)
_BEFORE = re.compile(r"(^|_)(baseline|pre_?(morbid|injury|arrest|stroke))(_|$)")
_WHEN_TAKEN = re.compile(
    r"\d|admi|arriv|initial|base|pre|discharge|follow|final|hour|day|week|month|year"
)
_IDENTIFYING = re.compile(
    r"(^|_)(\w*name|(pre)?nom|nombre|apellidos?|(cog)?nome|\w*naam|initials|dob|birth(date|day)?"
    r"|born|naissance|geburts\w+|nacimiento|nascita|mrn|ssn|ipp|passport|insurance|kin|contact"
    r"|relative|physician|doctor|address|adresse|street|city|town|post(al)?_?code|postal|zip(code)?"
    r"|plz|(tele)?phone|tel|mobile|e_?mail|notes?|comments?|remarks?"
    r"|(hospital|nhs|record|case)_(number|no|id))(_|$)"
)
_BOOKKEEPING = re.compile(r"redcap_.*|.*_complete")
# In a table of a few people, these differ for everyone by chance.
_CATEGORY = re.compile(
    r"(^|_)(gender|hand|handedness|site|cent(re|er)|ward|a?etiology|cause|mechanism|diagnosis"
    r"|rhythm|sedation|type)(_|$)"
)
_FEW_PEOPLE, _NEARLY_ALL = 8, 0.8
_QUANTITY = re.compile(
    r"[<>=≤≥~ ]*[+−-]?(\d{1,5}|\d{1,3}([.,' \xa0\u202f]\d{3}){1,2})([.,]\d+)?"
    r"([eE][+-]?\d+)?( ?\D{1,6})?"
)


def attribute_of(header: str) -> str:
    """`Age (years)` is `age`, and `Date of injury` is `injury_at`. Others keep their key."""
    bare = _plain(re.sub(r"[(\[].*?[)\]]", "", header))
    known = (name for name, form in _KNOWN.items() if re.fullmatch(form, bare))
    return next(known, column_key(header))


def is_personal(attribute: str) -> bool:
    """Whether it describes the person, whichever visit asked for it."""
    return attribute in _KNOWN


def stands_alone(name: str, heading: str) -> bool:
    """Age needs no merged heading before it, and nor does a scale unless the heading says when."""
    is_scale = scale_of(column_key(name)) is not None
    return is_personal(attribute_of(name)) or (is_scale and not _WHEN_TAKEN.search(heading.lower()))


def is_outcome(key: str) -> bool:
    """A scale such as the mRS is also taken before the injury, and is then a predictor."""
    return bool(_OUTCOME.search(key)) and not _BEFORE.search(key)


def objection(header: str, by_person: Mapping[str, str]) -> str | None:
    """Say why a column should be stored only if it is asked for."""
    key = _plain(header)
    if _BOOKKEEPING.fullmatch(key):
        return "it is REDCap's own bookkeeping"
    if attribute_of(header) in _KNOWN:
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
