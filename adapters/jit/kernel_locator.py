"""Tells numba when a cached kernel is out of date, and how to keep it. numba imports this as its cache locator.

By itself numba watches only the file that holds a kernel, and so misses a change in the kernels that it calls.
"""

from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path

from numba.core import caching

import dispatcher
from adapters.jit.kernel_files import KernelFiles

_PACKAGE = Path(dispatcher.__file__).parent
# The solvers whose kernels call those of another.
_BUILDS_ON = {"look_ahead": "shop"}


@cache
def _digest(folder: Path) -> str:
    """Covers a solver's own folder with those inside it, the solver that it builds on, and what all solvers share."""
    solver = next((each for each in (folder, *folder.parents) if each.parent == _PACKAGE / "solvers"), None)
    own = solver.rglob("*.py") if solver else folder.glob("*.py")
    base = _BUILDS_ON.get(solver.name) if solver else None
    borrowed = (_PACKAGE / "solvers" / base).rglob("*.py") if base else ()
    shared = [*_PACKAGE.glob("colony/*.py"), *_PACKAGE.glob("solvers/*.py")]
    return sha256(b"".join(path.read_bytes() for path in sorted({*own, *borrowed, *shared}))).hexdigest()


class SolverLocator(caching.UserProvidedCacheLocator):  # type: ignore[misc]
    def get_source_stamp(self) -> str:
        return _digest(Path(self._py_file).parent)

    def ensure_cache_path(self) -> None:
        """On a full disk the kernels are still compiled, and only not kept."""
        with suppress(OSError):
            super().ensure_cache_path()


# numba has no setting for this. It looks the name up just after it has made a kernel's locator.
caching.IndexDataCacheFile = KernelFiles
