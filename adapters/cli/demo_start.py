"""What the demo says while it starts, and while its solvers are compiled."""

import signal
import time

from adapters.daemon.service import Daemon

_LOOK_EVERY_SECONDS = 0.2
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def announce_start() -> None:
    print("Starting a broker, the dispatcher and its board for a made-up plant...", flush=True)


def announce_compiling(daemon: Daemon) -> None:
    if daemon.compiler.is_busy:
        print("This is the first run, so the solvers are being compiled in the background, which takes a few minutes.")
        print("Work goes out meanwhile: a simple rule decides in each cell until its solver is ready.", flush=True)


def wait_for_solvers(daemon: Daemon) -> bool:
    """Returns False if the user would not wait."""
    if not daemon.compiler.is_busy:
        return True
    print("\nThe comparison with simple rules needs the solvers, which are still being compiled.")
    print("That takes a few minutes, once. Ctrl-C skips it, and the next run keeps the finished parts.", flush=True)
    handlers = {number: signal.signal(number, signal.default_int_handler) for number in _STOP_SIGNALS}
    try:
        while daemon.compiler.is_busy:
            time.sleep(_LOOK_EVERY_SECONDS)
    except KeyboardInterrupt:
        return False
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    return True
