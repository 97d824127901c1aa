"""The log of commits: what the store holds, without opening what has not changed.

It follows the store's folders instead of being written beside each commit. So it cannot miss a
commit that was cut short, made by an earlier release, restored from a backup or deleted by hand.
"""

import os
import time
from contextlib import ExitStack, suppress
from typing import Any

from warehouse.layout import Layout, read_json, write_json
from warehouse.storage import store
from warehouse.storage.store import Commit

Log = dict[str, list[Commit]]

_BULKY = ("checksums", "signal_files", "signals", "file_ids", "plugin_features")
# A folder may change again within one tick of its disk's clock, which can be this long.
_CLOCK_TICK_S = 2


def read(layout: Layout) -> Log:
    """Each recording's commits, oldest first. `store.history` also has their files' hashes."""
    if not layout.parquet.is_dir():
        return {}
    with ExitStack() as stack:
        with suppress(OSError):  # a read-only warehouse catches up in memory
            stack.enter_context(layout.lock("log"))
        before = read_json(path := layout.state("commits.json"), {})
        with os.scandir(layout.parquet) as folders:
            named = {e.name[13:]: e for e in folders if e.name.startswith("recording_id=")}
        now = {k: _entry(layout, k, named[k].stat(), before.get(k)) for k in sorted(named)}
        if now != before:
            with suppress(OSError):
                write_json(path, now)
    return {k: [Commit(**each) for each in commits] for k, (_, commits) in now.items() if commits}


def _entry(layout: Layout, recording: str, stat: os.stat_result, known: Any) -> Any:
    """Return the folder's stamp and its commits. A version that comes or goes changes the stamp."""
    stamp = f"{stat.st_mtime_ns}/{stat.st_ctime_ns}/{stat.st_ino}"
    if known and known[0] == stamp:
        return known
    is_settled = time.time() - stat.st_ctime > _CLOCK_TICK_S
    commits = store.history(layout, recording)
    brief = [{k: v for k, v in vars(each).items() if k not in _BULKY} for each in commits]
    return [stamp if is_settled else None, brief]
