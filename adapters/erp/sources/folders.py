"""The newest export in a folder, once it is written to its end."""

import os
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from threading import Event

from adapters.erp.failures import RemoteError, Stopped
from adapters.erp.retrying import within
from adapters.files.plant_file import PlantFile
from schemas.errors import shown
from schemas.limits import LARGEST_FILE_BYTES
from schemas.origins import Origin

# The lock files of Excel and LibreOffice, and what editors, browsers and copying programs leave beside a file.
_NO_EXPORT = re.compile(
    r"(?is)[.~#].*|.*(~|\.(tmp|temp|part|partial|filepart|crdownload|download|lock|lck|swp|bak))|.*\.(tmp|part)\.\w+"
    r"|thumbs\.db|desktop\.ini"
)
# A file share has a clock of its own, so a file's age is believed only beyond this.
_CLOCKS_DIFFER_BY_S = 3600


@dataclass(frozen=True)
class ExportedFile:
    name: str
    content: bytes
    modified_at: float


@dataclass(frozen=True, order=True)
class _Sighting:
    modified_at: float
    path: Path
    size: int
    # A copy may keep its original's time of modification, but not this.
    changed_at: float


def newest_files(
    file: PlantFile, tables: Mapping[str, Origin], timeout_s: float, stop: Event
) -> dict[str, ExportedFile]:
    """While the newest file is being written we wait. The one before it would bring back what is outdated."""
    patterns = {table: file.resolve(origin.folder or "") for table, origin in tables.items()}
    settled_s = max(origin.settled_s for origin in tables.values())
    deadline = time.monotonic() + timeout_s

    def look() -> dict[str, _Sighting]:
        return {table: _newest(table, pattern) for table, pattern in patterns.items()}

    def read_when_settled() -> dict[str, ExportedFile]:
        seen = look()
        while True:
            age_s = time.time() - max(each.changed_at for each in seen.values())
            if age_s < _CLOCKS_DIFFER_BY_S and stop.wait(settled_s):
                raise Stopped
            files = {table: _read(table, each) for table, each in seen.items()}
            before, seen = seen, look()
            changed = [table for table in seen if seen[table] != before[table]]
            if not changed:
                return files
            if time.monotonic() > deadline:
                name = shown(seen[changed[0]].path.name)
                raise RemoteError(f"{changed[0]}: {name} is still being written", is_passing=True)

    try:
        return within(2 * timeout_s + settled_s, stop, read_when_settled)
    except TimeoutError:
        raise RemoteError(f"{', '.join(tables)}: the folder does not answer", is_passing=True) from None


def _newest(table: str, pattern: Path) -> _Sighting:
    folder, names = (pattern, "*") if os.path.isdir(pattern) else (pattern.parent, pattern.name)
    try:
        with os.scandir(folder) as entries:
            sightings = [sighting for entry in entries if (sighting := _sighting(entry, names))]
    except OSError as error:
        raise RemoteError(f"{table}: the folder {folder} cannot be read: {error.strerror}", is_passing=True) from None
    if not sightings:
        raise RemoteError(f"{table}: the folder {folder} has no file like {shown(names)}", is_passing=True)
    return max(sightings)


def _sighting(entry: os.DirEntry[str], names: str) -> _Sighting | None:
    if _NO_EXPORT.fullmatch(entry.name) or not fnmatchcase(entry.name.lower(), names.lower()) or not entry.is_file():
        return None
    try:
        status = entry.stat()
    except FileNotFoundError:
        return None
    return _Sighting(status.st_mtime, Path(entry.path), status.st_size, status.st_ctime)


def _read(table: str, seen: _Sighting) -> ExportedFile:
    try:
        with seen.path.open("rb") as opened:
            return ExportedFile(seen.path.name, opened.read(LARGEST_FILE_BYTES + 1), seen.modified_at)
    except OSError as error:
        cause = f"{shown(seen.path.name)} cannot be read: {error.strerror}"
        raise RemoteError(f"{table}: {cause}", is_passing=True) from None
