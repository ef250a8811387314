"""How kernels are compiled, and the few helpers that all of them use.

Kernels are built without numba's reference counting. That makes an allocation a compile error, and spares two
threads from fighting over the counts of the arrays that they share. Floating point is strict (no fast-math), and no
kernel calls exp or log, so a search takes the same path on every processor.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float64]

_Function = TypeVar("_Function", bound=Callable[..., object])
_Scalar = TypeVar("_Scalar", bound=np.generic)
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# Unused items on each side of a scratch array: at least a cache line, for items of four bytes or more.
_PADDING = 16

# The relative difference below which two costs count as equal.
EPSILON = 1e-9
INFINITY = float("inf")


def kernel(function: _Function) -> _Function:
    """Compiles a function that Python calls. It is cached only once `adapters.jit.kernel_cache` has said where."""
    return cast(_Function, numba.njit(cache=bool(numba.config.CACHE_LOCATOR_CLASSES), **_OPTIONS)(function))


def inner(function: _Function) -> _Function:
    """Compiles a function for other kernels to call. Called from Python, it runs as plain Python."""
    return cast(_Function, numba.extending.register_jitable(**_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """Like `inner`, for a function in a hot loop, where handing over tuples of arrays would cost more than its work."""
    return cast(_Function, numba.extending.register_jitable(forceinline=True, **_OPTIONS)(function))


def private(size: int, dtype: type[_Scalar]) -> NDArray[_Scalar]:
    """Zeroed scratch space that shares no cache line with another thread's."""
    return np.zeros(size + 2 * _PADDING, dtype)[_PADDING : _PADDING + size]


def private_matrix(rows: int, columns: int, dtype: type[_Scalar]) -> NDArray[_Scalar]:
    """Like `private`, in two dimensions."""
    return private(rows * columns, dtype).reshape(rows, columns)


@inner
def lower(a: float, b: float) -> bool:
    """Whether `a` is below `b` by more than rounding."""
    return a + EPSILON * (1.0 + abs(a)) < b


@inner
def better(cost: float, tie: float, other_cost: float, other_tie: float) -> bool:
    """Compares two pairs of an objective and its tie-breaker."""
    return lower(cost, other_cost) or (not lower(other_cost, cost) and lower(tie, other_tie))


@inner
def copy(source: Ints, target: Ints) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inner
def move(sequence: Ints, origin: int, target: int) -> None:
    """Takes the item at `origin` out and puts it back so that it stands at `target`."""
    item = sequence[origin]
    for i in range(origin, target):
        sequence[i] = sequence[i + 1]
    for i in range(origin, target, -1):
        sequence[i] = sequence[i - 1]
    sequence[target] = item
