"""Child processes that cannot outlive this one, and neither can their own children."""

import os
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

# The guard leads the group and waits for its input to close, which it does however we end.
_GUARD = ("/bin/sh", "-c", "read line; kill -KILL 0")


class Child:
    """`process` runs in a process group of its own. Windows has none, so there it is alone."""

    def __init__(self, command: str | Sequence[str], **options: Any) -> None:
        self._guard = None
        if os.name == "posix":
            self._guard = subprocess.Popen(_GUARD, stdin=subprocess.PIPE, process_group=0)
            options["process_group"] = self._guard.pid
        self.process: subprocess.Popen[bytes] = subprocess.Popen(command, **options)

    def kill(self) -> None:
        """End the whole group. Any thread may call this."""
        self.process.kill()
        if self._guard and self._guard.returncode is None:
            with suppress(OSError):
                os.killpg(self._guard.pid, signal.SIGKILL)

    def close(self) -> None:
        self.kill()
        for each in filter(None, (self.process, self._guard)):
            with suppress(OSError), each:
                pass

    def release(self) -> None:
        """Let what is left of the group run on."""
        if self._guard:
            with self._guard:
                self._guard.kill()
                self._guard.wait()
