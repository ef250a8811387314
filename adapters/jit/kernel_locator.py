"""Tells numba when a cached kernel is out of date.

By itself numba watches only the file that holds a kernel, and so misses a change in the kernels that it calls.
"""

from functools import cache
from hashlib import sha256
from pathlib import Path

from numba.core.caching import UserProvidedCacheLocator

import dispatcher

_PACKAGE = Path(dispatcher.__file__).parent


@cache
def _digest(folder: Path) -> str:
    """Covers a solver's own folder, and the kernels that solvers share."""
    shared = [*_PACKAGE.glob("colony/*.py"), *_PACKAGE.glob("solvers/*.py")]
    return sha256(b"".join(path.read_bytes() for path in sorted({*folder.glob("*.py"), *shared}))).hexdigest()


class SolverLocator(UserProvidedCacheLocator):  # type: ignore[misc]
    def get_source_stamp(self) -> str:
        return _digest(Path(self._py_file).parent)
