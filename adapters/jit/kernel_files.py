"""Keeps compiled kernels on disk so that no damage to the files can stop a start, or run the wrong code.

numba's own cache has an index and data files, and trusts both. A power cut can leave either empty, and a full disk can
leave a new index beside old data. Here each kernel is one file, named for all that it depends on and headed by its
checksum. A file that fails the check, or cannot be written, only means compiling again.
"""

import logging
import os
import pickle
import sys
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import numba
from numba.core.serialize import dumps

log = logging.getLogger(__name__)

_CHECKSUM_BYTES = sha256().digest_size


class KernelFiles:
    """The files of one function, with the methods that numba's `Cache` calls. A key stands for one signature."""

    def __init__(self, cache_path: str, filename_base: str, source_stamp: str) -> None:
        self._folder = Path(cache_path)
        # The base ends in the function's line number and Python's version, which the edition covers.
        self._function = filename_base.rpartition("-")[0]
        self._edition = _short_digest((source_stamp, numba.__version__, sys.version))

    def load(self, key: object) -> object:
        path = self._path(key)
        try:
            content = path.read_bytes()
        except OSError:
            return None
        checksum, body = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != sha256(body).digest():
            log.warning("%s is damaged, so its kernel is compiled again", path)
            return None
        stored_key, compiled = pickle.loads(body)
        return compiled if stored_key == key else None

    def save(self, key: object, compiled: object) -> None:
        body = dumps((key, compiled))
        path = self._path(key)
        partial = path.with_suffix(f".{os.getpid()}.partial")
        try:
            self._remove(keep=f".{self._edition}.")
            partial.write_bytes(sha256(body).digest() + body)
            partial.replace(path)
        except OSError as error:
            log.warning(
                "cannot keep a compiled kernel in %s (%s); the next start compiles it again", self._folder, error
            )
            with suppress(OSError):
                partial.unlink()

    def flush(self) -> None:
        self._remove(keep=None)

    def _remove(self, keep: str | None) -> None:
        """Removes this function's files, but for those with `keep` in their name."""
        for path in self._folder.glob(f"{self._function}[.-]*"):
            if keep is None or keep not in path.name:
                path.unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        return self._folder / f"{self._function}.{self._edition}.{_short_digest(key)}.nbc"


def _short_digest(value: object) -> str:
    return sha256(repr(value).encode()).hexdigest()[:16]
