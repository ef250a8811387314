"""Moves for the solvers whose solutions are permutations."""

from collections.abc import Sequence

import numpy as np

from dispatcher.colony.effort import SearchError
from dispatcher.colony.hive import TRIAL, Hive
from dispatcher.colony.kernels import Ints, inner
from dispatcher.colony.streams import shuffle


@inner
def random_sequence(arrays: object, hive: Hive) -> None:
    sequence = hive.foods[TRIAL]
    for i in range(len(sequence)):
        sequence[i] = i
    shuffle(hive.stream, sequence)


def completed(known: Sequence[int], size: int) -> Ints:
    """`known`, followed by the numbers below `size` that it lacks."""
    lacking = np.ones(size, bool)
    lacking[list(known)] = False
    return np.concatenate([known, np.flatnonzero(lacking)]).astype(np.int32)


def checked(sequence: Ints, size: int) -> list[int]:
    """The sequence as a list, once plain Python has seen that it holds each item exactly once."""
    items: list[int] = sequence.tolist()
    if sorted(items) != list(range(size)):
        raise SearchError("the sequence does not hold each item exactly once")
    return items
