"""Say which events a paradigm leaves unused, and which of them look like its own."""

from collections import Counter
from collections.abc import Sequence

from features.labels import is_code, wanted_labels
from features.paradigms.model import Paradigm
from features.signals import Event, Finding, counted, listing
from features.trials.binning import condition_codes, known_codes

# Text that comes this often is a label. Rarer text may be a note that names the patient.
FREQUENT = 5
_LONGEST_LABEL = 40
_SHORTEST_STEM = 3


def unused_findings(events: Sequence[Event], paradigm: Paradigm) -> list[Finding]:
    known = wanted_labels(known_codes(paradigm))
    own = wanted_labels(code for codes in condition_codes(paradigm) for code in codes)
    unused = [event for event in events if known.isdisjoint(event.labels) and event.code]
    counts = Counter(event.code for event in unused)
    texts = {event.code: event.text or event.code for event in unused}
    strays = [code for code in counts if code.isdecimal() and _has_stray_bits(int(code), own)]
    alike = [
        code
        for code, n in counts.items()
        if n >= FREQUENT and len(texts[code]) <= _LONGEST_LABEL and _resembles(code, own)
    ]
    rest = [code for code, _ in counts.most_common() if code not in {*strays, *alike}]
    findings = []

    def tally(code: str) -> str:
        return f" ({counted(counts[code], 'event')})"

    if strays:
        findings.append(
            Finding(
                "stray_codes",
                f"the codes {listing(code + tally(code) for code in strays)} are "
                "unused, but hold a condition's code in their low byte, as when a key is held; "
                "if they are trials, set events.mask = 255",
            )
        )
    if alike:
        findings.append(
            Finding(
                "similar_events",
                f"{listing(texts[code] + tally(code) for code in alike)} resembles "
                "a condition's label but is in no condition; if those are trials, add it",
            )
        )
    if rest:
        named = [f"{code} ({counts[code]})" for code in rest if is_code(code)]
        n_text = sum(counts[code] for code in rest if not is_code(code))
        found = listing(named + [f"{n_text} with text labels"] * bool(n_text), 8)
        findings.append(Finding("unused_events", f"unused events: {found}", "note"))
    return findings


def _has_stray_bits(code: int, own: frozenset[str]) -> bool:
    return code > 0xFF and str(code & 0xFF) in own


def _resembles(code: str, own: frozenset[str]) -> bool:
    words = [label for label in own if not is_code(label) and len(label) >= _SHORTEST_STEM]
    is_word = not is_code(code) and len(code) >= _SHORTEST_STEM
    return is_word and any(word in code or word.startswith(code) for word in words)
