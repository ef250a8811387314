"""Runs each call of a kernel twice, as plain Python and compiled, and compares all that it returns and writes.

As a pytest plugin (`-p tests.support.both_ways`) it does so throughout any other tests.
"""

from collections import Counter
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest
from numba.core.registry import CPUDispatcher

from adapters.jit.plain_python import as_python
from adapters.jit.uncompiled import RUN_AS_PYTHON, name_of


def arrays_in(value):
    if isinstance(value, np.ndarray):
        return [value] if value.flags.writeable else []
    return [array for each in value for array in arrays_in(each)] if isinstance(value, tuple) else []


@contextmanager
def both_ways():
    """Gives the number of calls by kernel, and the kernels whose two runs differed."""
    compiled, calls, differing, under_way = CPUDispatcher.__call__, Counter(), set(), []

    def call(kernel, *arguments, **named):
        name = name_of(kernel)
        if name not in RUN_AS_PYTHON:
            return compiled(kernel, *arguments, **named)
        arguments = kernel._compiler.pysig.bind(*arguments, **named).args
        if under_way:
            return as_python(kernel, *arguments)
        arrays = arrays_in(arguments)
        before = [array.copy() for array in arrays]
        under_way.append(name)
        try:
            plain = repr(as_python(kernel, *arguments)), [array.tobytes() for array in arrays]
        except Exception as error:
            plain = error
        under_way.pop()
        for array, content in zip(arrays, before, strict=True):
            array[...] = content
        result = compiled(kernel, *arguments)
        calls[name] += 1
        if plain != (repr(result), [array.tobytes() for array in arrays]):
            differing.add((name, repr(plain if isinstance(plain, Exception) else plain[0]), repr(result)))
        return result

    with mock.patch.object(CPUDispatcher, "__call__", call):
        yield calls, differing


@pytest.fixture(autouse=True)
def kernels_agree():
    with both_ways() as (_, differing):
        yield
    assert not differing
