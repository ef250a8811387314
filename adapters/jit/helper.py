"""A process that compiles one solver into the cache. It ends with its parent, however that ends."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

# A helper at this niceness gets about a tenth of a core that a decision wants.
_NICENESS = 10
_YIELDS = "--yield"


class Helper:
    def __init__(self, kind: str, method: str, *, yields: bool) -> None:
        """One that `yields` leaves the processor to other work. Raises OSError if it cannot be started."""
        command = [sys.executable, "-P", "-m", __name__, kind, method, *([_YIELDS] if yields else [])]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def wait(self) -> None:
        self._process.wait()

    def end(self) -> None:
        """The kernels that it has finished stay in the cache."""
        self._process.kill()
        self._process.communicate()


def _end_with_parent() -> None:
    """The system closes the other end of standard input when the parent is gone."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _compile(kind: str, method: str) -> None:
    from adapters.jit.kernel_cache import use_kernel_cache

    use_kernel_cache()
    from adapters.jit.compiling import warm_up

    warm_up(kind, method, live=True)


if __name__ == "__main__":
    # A terminal sends these to the whole group, and they are the parent's to deal with.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if _YIELDS in sys.argv:
        with suppress(OSError):
            os.nice(_NICENESS)
    _compile(sys.argv[1], sys.argv[2])
