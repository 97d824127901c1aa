"""Name and type channels from their labels."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from features.signals import Channel, Kind

_ROWS = "N NFp Fp AFp AF AFF F FFC FFT FC FT FCC FTT C T CCP TTP CP TP CPP TPP P PPO PO POO O OI I"
_ROW_BY_UPPER = {row.upper(): row for row in _ROWS.split()}
_SITE = re.compile(r"([A-Z]+?)(Z|(?:[1-9]|10)H?)")
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "VREF": "CZ"}
_MIN_AUDIO_HZ = 100
_EARS = ("A1", "A2", "M1", "M2")
_TYPE_PREFIX = re.compile(r"^(?:EEG|EOG|ECG|EKG|EMG|POL)[ _:]+(?=\S)", re.IGNORECASE)
_NUMBERED = re.compile(r"(?:[A-I]|CH|CHAN|EEG)? ?\d{1,3}|\d{1,2}(?:Z|[LR][A-E]?)")
_KINDS: tuple[tuple[Kind, re.Pattern[str]], ...] = (
    ("eog", re.compile(r".*EOG.*|EYE.*|(?:[ILS]O[12]|[LR]OC|HL|HR|VB|PG[12])(?:-.*)?")),
    ("ecg", re.compile(r".*E[CK]G.*")),
    ("emg", re.compile(r".*EMG.*|CHIN.*|[LR]AT\d")),
    ("dc", re.compile(r"(?:POL )?DC ?\d*|.*AUDIO.*|SOUND.*|MIC\d*|ERGO?.*")),
    ("trigger", re.compile(r"STATUS|.*TRIG.*|STI ?(?:014|101|M)|(?:EVENT ?)?MARKERS?|EVENTS?")),
    ("other", re.compile(r"(?:EXG|DIF|AUX|RESP|GSR|TEMP|PHOTIC|SAO2|SPO2|OSAT|PLETH|PULSE).*")),
)
# Inputs that are no electrode, wherever the word stands: `Right AUX`, `Head Accel X`.
_SPARE = re.compile(
    r"AUX|(?<![A-Z])(?:EXG|SPARE|UNUSED|ACC|GYRO|PPG|GSR|PHOTIC|S[AP]O2|PLETH|BATTERY|COUNTER)"
)


def site_name(text: str) -> str | None:
    """Return the 10-05 spelling of an electrode, or None if `text` names none.

    >>> site_name("FP1"), site_name("t3"), site_name("DC7")
    ('Fp1', 'T7', None)
    """
    upper = text.strip(" .").upper()
    upper = _OLD_NAMES.get(upper, upper)
    if upper in _EARS:
        return upper
    match = _SITE.fullmatch(upper)
    if match and match[1] in _ROW_BY_UPPER:
        return _ROW_BY_UPPER[match[1]] + match[2].lower()
    return None


def channel_name(text: str) -> str:
    """Spell a channel that a user names in a setting."""
    return site_name(text) or text.strip()


def audio_inputs(channels: Sequence[Channel]) -> list[int]:
    """The indices of the channels that may hold the sounds that were played."""
    fast = [(index, c) for index, c in enumerate(channels) if c.rate_hz >= _MIN_AUDIO_HZ]
    chosen = [index for index, c in fast if c.kind == "dc"]
    return chosen or [index for index, c in fast if c.kind in ("other", "trigger")]


def mirror_pairs(names: Sequence[str]) -> list[tuple[str, str]]:
    """Return each left-hemisphere site with its right-hemisphere twin."""
    pairs = []
    for name in names:
        match = re.fullmatch(r"([A-Za-z]+)([13579])(h?)", name) if site_name(name) else None
        if match and (twin := f"{match[1]}{int(match[2]) + 1}{match[3]}") in names:
            pairs.append((name, twin))
    return pairs


def identify(
    labels: Sequence[str],
    rates_hz: Sequence[float],
    declared: Sequence[Kind | None],
    references: Sequence[str | None] = (),
) -> list[Channel]:
    """Name and type a file's channels.

    `declared` is what the file or its sidecar states. Many writers call everything EEG, so a
    label that says otherwise wins, and an unknown label is scalp only if it is declared so or
    the whole cap is numbered.
    """
    channels = [_from_label(*each) for each in zip(labels, rates_hz, declared, strict=True)]
    for index, reference in enumerate(references):
        if reference and channels[index].kind == "scalp" and not channels[index].reference:
            channels[index] = replace(channels[index], reference=site_name(reference) or reference)
    numbered = [bool(_NUMBERED.fullmatch(channel.label.upper())) for channel in channels]
    unplaced = sum(n and not site_name(c.name) for n, c in zip(numbered, channels, strict=True))
    if unplaced >= 4 and sum(numbered) > 0.6 * len(channels):
        # On a BioSemi cap, C3 is the third electrode of bundle C and not the 10-20 site.
        channels = [
            replace(c, name=f"cap-{c.label}" if site_name(c.label) else c.name, kind="scalp")
            if is_numbered and kind in (None, "scalp")
            else c
            for c, is_numbered, kind in zip(channels, numbered, declared, strict=True)
        ]
    return _without_repeats(_with_bipolars(channels))


def _from_label(label: str, rate_hz: float, declared: Kind | None) -> Channel:
    label = label.strip()
    body = _TYPE_PREFIX.sub("", label)
    head, _, tail = (part.strip() for part in re.sub("[:/]", "-", body).partition("-"))
    kind = next(
        (k for k, form in _KINDS if form.fullmatch(label.upper()) or form.fullmatch(body.upper())),
        declared if declared != "scalp" else None,
    )
    if kind == "eog":
        is_generic = head.lower() in ("horizontal", "vertical") or site_name(head)
        return Channel(label, label if is_generic else head, kind, rate_hz)
    if kind:
        return Channel(label, body or label, kind, rate_hz)
    if site := site_name(head):
        return Channel(label, site, "scalp", rate_hz, site_name(tail) or tail or None)
    is_eeg = declared == "scalp" or label.upper().startswith("EEG")
    is_scalp = is_eeg and not _SPARE.search(label.upper())
    return Channel(label, body, "scalp" if is_scalp else "other", rate_hz)


def _with_bipolars(channels: list[Channel]) -> list[Channel]:
    """Retype `F7-T7` and its like: a second electrode is a reference only if most share it.

    The two ears count as one, since each side may have its own.
    """
    scalp = [channel for channel in channels if channel.kind == "scalp"]
    uses = Counter(channel.reference for channel in scalp)
    has_ears = sum(uses[ear] for ear in _EARS) >= len(scalp) / 2
    return [
        replace(c, name=f"{c.name}-{c.reference}", kind="bipolar")
        if c.kind == "scalp"
        and not (has_ears and c.reference in _EARS)
        and site_name(c.reference or "")
        and uses[c.reference] <= len(scalp) / 2
        else c
        for c in channels
    ]


def _without_repeats(channels: list[Channel]) -> list[Channel]:
    """Set aside channels that share a name, since nothing says which one is the site."""
    counts = Counter(channel.name for channel in channels)
    return [
        replace(channel, name=f"{channel.name}#{index + 1}", kind="other")
        if counts[channel.name] > 1
        else channel
        for index, channel in enumerate(channels)
    ]
