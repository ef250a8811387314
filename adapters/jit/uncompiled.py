"""What a call does to a kernel that is not in memory yet, in place of waiting for the compiler.

numba asks `Dispatcher._compile_for_args` for the function to call whenever it has none for the arguments' types. That
is where this module steps in, so a kernel that is in memory costs nothing extra.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher, _FunctionCompiler  # type: ignore[attr-defined]

from adapters.jit.plain_python import as_python, is_in_a_kernel

# The kernels of the rules, quotes and timetables. Tests show that each gives the same result as plain Python.
# A search is never among them: it would take hundreds of times as long.
RUN_AS_PYTHON = frozenset(
    f"dispatcher.solvers.{name}"
    for name in (
        "balance.line.evaluate",
        "balance.paper.decode",
        "conwip.line.simulate",
        "priority.backlog.costs_of_going_first",
        "priority.cutters.evaluate",
        "priority.rules._by_apparent_cost",
        "shop.adjusting._spread",
        "shop.costs.evaluate",
        "shop.precedence.untangle",
        "shop.ranks._trace_back",
        "shop.recalling._split_the_rest",
        "shop.rules.dispatch",
        "shop.schedule._fill_setups",
    )
)
# The time of this one grows with the square of the orders. Beyond this many, it is compiled at once, in a second or so.
_APPARENT_COST = "dispatcher.solvers.priority.rules._by_apparent_cost"
_MOST_ORDERS_BY_APPARENT_COST = 1000
# A kernel that runs as Python is looked for in the cache this often, since another process may have compiled it.
_LOOK_EVERY_SECONDS = 1.0


class NotCached(Exception):
    """The kernel would have to be compiled."""


class _ThisThread(threading.local):
    only_loads = False
    compiles = False


_thread = _ThisThread()
# One item for each `uncompiled_meanwhile` that is open.
_open: list[None] = []
_looked_at: dict[Dispatcher, float] = {}
_load_or_compile = Dispatcher._compile_for_args  # type: ignore[attr-defined]
_compile = _FunctionCompiler.compile


@contextmanager
def uncompiled_meanwhile() -> Iterator[None]:
    """On every thread, the kernels in `RUN_AS_PYTHON` run as plain Python until they turn up in the cache."""
    _open.append(None)
    try:
        yield
    finally:
        _open.pop()


@contextmanager
def only_loading() -> Iterator[None]:
    """On this thread, a kernel that is not in the cache raises `NotCached`."""
    before, _thread.only_loads = _thread.only_loads, True
    try:
        yield
    finally:
        _thread.only_loads = before


@contextmanager
def really_compiling() -> Iterator[None]:
    """On this thread, no kernel runs as Python."""
    before, _thread.compiles = _thread.compiles, True
    try:
        yield
    finally:
        _thread.compiles = before


def name_of(kernel: Dispatcher) -> str:
    return f"{kernel.py_func.__module__}.{kernel.py_func.__name__}"


def _function_for(kernel: Dispatcher, *arguments: object) -> Any:
    if is_in_a_kernel():
        return partial(as_python, kernel)
    if not _open or _thread.only_loads or _thread.compiles or not _suits_python(kernel, arguments):
        return _load_or_compile(kernel, *arguments)
    return _loaded_if_at_hand(kernel, arguments) or partial(as_python, kernel)


def _suits_python(kernel: Dispatcher, arguments: tuple[Any, ...]) -> bool:
    if name_of(kernel) == _APPARENT_COST:
        backlog = arguments[0]
        return len(backlog.due) <= _MOST_ORDERS_BY_APPARENT_COST
    return name_of(kernel) in RUN_AS_PYTHON


def _loaded_if_at_hand(kernel: Dispatcher, arguments: tuple[object, ...]) -> Any:
    """Loading takes the compiler's lock, which a thread that compiles holds for minutes. So it is never waited for."""
    now = time.monotonic()
    if kernel in _looked_at and now - _looked_at[kernel] < _LOOK_EVERY_SECONDS:
        return None
    lock = global_compiler_lock._lock
    if not lock.acquire(blocking=False):
        return None
    try:
        with suppress(NotCached), only_loading():
            return _load_or_compile(kernel, *arguments)
    finally:
        lock.release()
    _looked_at[kernel] = now
    return None


def _compile_unless_only_loading(compiler: Any, *signature: object) -> Any:
    # The first load also compiles a few of numba's own functions, which are in no cache.
    if _thread.only_loads and compiler.py_func.__module__.startswith("dispatcher."):
        raise NotCached(compiler.py_func.__name__)
    return _compile(compiler, *signature)


Dispatcher._compile_for_args = _function_for  # type: ignore[attr-defined]
_FunctionCompiler.compile = _compile_unless_only_loading
