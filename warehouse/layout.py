"""Where things lie in a warehouse folder, and how a file there is written safely."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from warehouse.errors import WarehouseError, writing

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Layout:
    root: Path

    @property
    def database(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def parquet(self) -> Path:
        return self.root / "parquet"

    @property
    def subjects(self) -> Path:
        return self.root / "subjects"

    @property
    def overrides(self) -> Path:
        return self.root / "overrides"

    @property
    def views(self) -> Path:
        return self.root / "sql"

    @property
    def site(self) -> Path:
        return self.root / "dashboard"

    @property
    def dagster(self) -> Path:
        return self.root / "dagster"

    @property
    def marker(self) -> Path:
        return self.root / "evokedb.json"

    def state(self, name: str) -> Path:
        """A file or folder of bookkeeping."""
        return self.root / "state" / name

    def erasures(self) -> list[Path]:
        """The records of erasures that have begun and not ended."""
        return sorted(self.state("erasures").glob("*.json"))

    @contextmanager
    def lock(self, name: str, *, wait: bool = True) -> Iterator[None]:
        """Hold a lock that the system releases if its process dies."""
        from filelock import FileLock

        with FileLock(self.state(f"{name}.lock"), timeout=-1 if wait else 1):
            yield

    def is_locked(self, name: str) -> bool:
        from filelock import FileLock, Timeout

        try:
            with FileLock(self.state(f"{name}.lock"), timeout=0):
                return False
        except Timeout:
            return True


def locate(directory: str | os.PathLike[str] | None = None) -> Layout:
    """Return a warehouse's layout, whether or not it exists yet."""
    root = Path(directory or os.environ.get("EVOKEDB_WAREHOUSE") or "evokedb-data")
    layout = Layout(root.expanduser().absolute())
    if layout.marker.is_file():
        try:
            version = int(json.loads(layout.marker.read_bytes())["format_version"])
        except (ValueError, KeyError, TypeError):
            raise WarehouseError(
                f'{layout.marker} is damaged. Expected {{"format_version": {FORMAT_VERSION}}}.'
            ) from None
        if version > FORMAT_VERSION:
            raise WarehouseError(
                f"{layout.root} has format {version}, which is newer than the format "
                f"{FORMAT_VERSION} that this evokedb knows. Upgrade evokedb; nothing was changed."
            )
    return layout


def existing(directory: str | os.PathLike[str] | None = None) -> Layout:
    layout = locate(directory)
    if not (layout.marker.is_file() or layout.database.is_file()):
        raise WarehouseError(
            f"{layout.root} holds no warehouse. Run `evokedb ingest` or `evokedb demo` first, or "
            "name the folder with --warehouse."
        )
    return layout


def create(directory: str | os.PathLike[str] | None = None) -> Layout:
    layout = locate(directory)
    if not layout.marker.is_file():
        with writing(layout.root):
            layout.state("").mkdir(parents=True, exist_ok=True)
        with layout.lock("commit"):
            write_json(layout.marker, {"format_version": FORMAT_VERSION})
    return layout


def write_durably(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_atomically(path: Path, content: bytes) -> None:
    """Replace a file whole. The caller holds a lock, so one temporary name leaves no debris."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    write_durably(partial, content)
    partial.replace(path)
    sync(path.parent)


def sync(path: Path) -> None:
    """Make a file's content, or a folder's list of names, survive a power cut."""
    if os.name != "posix":
        return
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError:
        # Some network file systems cannot sync a folder, and order their renames themselves.
        if not path.is_dir():
            raise


def read_json(path: Path, default: Any) -> Any:
    """Read a file of bookkeeping. One that is missing, damaged or of another type is `default`."""
    with suppress(OSError, ValueError):
        if isinstance(content := json.loads(path.read_bytes()), type(default)):
            return content
    return default


def write_json(path: Path, content: Any) -> None:
    write_atomically(path, json.dumps(content).encode())
