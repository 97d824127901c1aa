"""The spare database, which saves a large warehouse from being copied at each publication.

A publication changes a file that no reader sees, and renames it into place. The file that it
replaces becomes the spare, and the next publication brings that one up to date.
"""

import os
import shutil
import signal
from contextlib import suppress
from pathlib import Path

from warehouse.connection import discard_log
from warehouse.layout import Layout, sync

# A smaller database is copied in no time.
MIN_BYTES = 100_000_000


def path(layout: Layout) -> Path:
    return layout.state("spare.duckdb")


def take(layout: Layout, draft: Path) -> bool:
    """Make the spare the draft, and say if it may be changed: no one else has it open."""
    with suppress(OSError, ImportError, AttributeError):
        import fcntl

        path(layout).rename(draft)
        with draft.open("rb") as file:
            # Linux grants this lease only to a file's sole opener. DuckDB's own lock would miss
            # a reader in this process, and a backup. SIGURG, unlike the default, kills no one.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        return draft.stat().st_nlink == 1
    return False


def swap_in(layout: Layout, draft: Path, *, is_small_change: bool) -> None:
    """Publish the draft. After a large change the old file is too far behind, so copy the new."""
    sync(draft)
    path(layout).unlink(missing_ok=True)
    is_wanted = draft.stat().st_size >= MIN_BYTES
    if is_wanted and is_small_change:
        with suppress(OSError):
            os.link(layout.database, path(layout))
    discard_log(layout)
    draft.replace(layout.database)
    sync(layout.root)
    if is_wanted and not is_small_change:
        with suppress(OSError):  # with no room for a spare, the next publication copies
            sync(shutil.copyfile(layout.database, draft))
            draft.rename(path(layout))
