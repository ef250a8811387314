"""Runs a kernel's Python body with the arithmetic of compiled code.

Compiled code reckons with 64 bits whatever an array holds, divides by zero without an error, and returns Python's own
numbers. numpy's 32-bit integers would overflow, and its floats are rounded differently by `round`.
"""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher, OmittedArg
from numpy.typing import NDArray


class _ThisThread(threading.local):
    is_in_a_kernel = False


_thread = _ThisThread()


def is_in_a_kernel() -> bool:
    """Whether this thread is running one as Python."""
    return _thread.is_in_a_kernel


def as_python(kernel: Dispatcher, *arguments: object) -> object:
    given = tuple(each.value if isinstance(each, OmittedArg) else each for each in arguments)
    if _thread.is_in_a_kernel:
        return kernel.py_func(*given)
    # Each narrow array and its wide copy, by the narrow one's id.
    copies: dict[int, tuple[NDArray[np.int32], NDArray[np.int64]]] = {}

    def widened(value: object) -> object:
        if isinstance(value, np.ndarray) and value.dtype == np.int32:
            return copies.setdefault(id(value), (value, value.astype(np.int64)))[1]
        if isinstance(value, np.int32):
            return np.int64(value)
        return np.float64(value) if isinstance(value, float) else value

    _thread.is_in_a_kernel = True
    try:
        with np.errstate(all="ignore"):
            result = kernel.py_func(*_throughout(given, widened))
    finally:
        _thread.is_in_a_kernel = False
    written = [(narrow, wide) for narrow, wide in copies.values() if not np.array_equal(narrow, wide)]
    for narrow, wide in written:
        narrow[...] = wide
    return _throughout(result, lambda value: value.item() if isinstance(value, np.generic) else value)


def _throughout(value: object, change: Callable[[object], object]) -> Any:
    """Changes a value, or each one in its tuples."""
    if not isinstance(value, tuple):
        return change(value)
    items = [_throughout(each, change) for each in value]
    return value._make(items) if hasattr(value, "_make") else tuple(items)
