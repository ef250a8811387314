"""Where compiled kernels are kept. `use_kernel_cache` must run before a solver is imported."""

import os
import sys
import tempfile
from pathlib import Path

from platformdirs import user_cache_path

_LOCATOR = "adapters.jit.kernel_locator.SolverLocator"


def use_kernel_cache() -> None:
    """Points numba at the first writable folder of: NUMBA_CACHE_DIR, systemd's cache directory, the user's cache.

    With none of them, kernels are compiled at every start.
    """
    candidates = [os.environ.get("NUMBA_CACHE_DIR"), os.environ.get("CACHE_DIRECTORY", "").split(":")[0]]
    for folder in [*map(Path, filter(None, candidates)), user_cache_path("abc-dispatcher")]:
        if _writable(folder):
            os.environ.update(NUMBA_CACHE_DIR=str(folder), NUMBA_CACHE_LOCATOR_CLASSES=_LOCATOR)
            if "numba" in sys.modules:
                sys.modules["numba"].config.reload_config()
            return


def is_in_use() -> bool:
    return os.environ.get("NUMBA_CACHE_LOCATOR_CLASSES") == _LOCATOR


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
