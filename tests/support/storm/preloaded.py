"""What every daemon of a storm has loaded before it is forked. Importing this has effects: only the fork server may."""

import gc
import signal
from importlib import import_module

from adapters.jit.kernel_cache import use_kernel_cache

use_kernel_cache()
for module in ("adapters.cli.launch", "tests.support.storm.daemon"):
    import_module(module)
import_module("adapters.jit.compiling").warm_up("priority", "abc", live=True)
# A reload may come before the command has set its handler. The plant file is read after that in any case.
signal.signal(signal.SIGHUP, signal.SIG_IGN)
gc.freeze()
