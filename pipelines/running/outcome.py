"""What became of one recording."""

from dataclasses import dataclass, field

from warehouse.storage.store import Commit


@dataclass(frozen=True)
class Outcome:
    """What became of one recording. `was_computed` is false if it was up to date."""

    recording_id: str
    status: str
    reason: str | None = None
    was_computed: bool = True
    is_transient: bool = False
    note: str | None = None
    fingerprint: str | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of(
        cls, recording_id: str, commit: Commit | None, *, was_computed: bool = True
    ) -> "Outcome":
        if commit is None:
            return cls(recording_id, "forgotten", "the subject was erased", was_computed=False)
        return cls(
            recording_id,
            commit.status,
            commit.reason,
            was_computed,
            commit.is_transient,
            None,
            commit.fingerprint,
        )
