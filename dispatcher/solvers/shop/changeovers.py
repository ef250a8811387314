"""The listed changeovers as a hash table, whose size follows the entries and not the number of families."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import Floats, Longs, inlined
from schemas.changeovers import Changeovers

_EMPTY = -1
_ROOM_PER_ENTRY = 4
# Large odd numbers, which scatter the machines and the families over the table.
_MACHINE_STRIDE = 2_654_435_761
_FAMILY_STRIDE = 40_503


class ChangeoverIndex(NamedTuple):
    keys: Longs
    times: Floats
    # The families that any table names have the numbers below this.
    families: int


def listed_families(changeovers: Changeovers) -> dict[str, int]:
    rows = (row for table in changeovers.tables.values() for row in table.items())
    names = dict.fromkeys(name for before, times in rows for name in (before, *times))
    return {name: number for number, name in enumerate(names)}


def new_index(changeovers: Changeovers, machines: Mapping[str, int], families: Mapping[str, int]) -> ChangeoverIndex:
    entries = [
        (machines[machine], families[before], families[after], changeovers.between(machine, before, after, 0.0))
        for machine, table in changeovers.tables.items()
        for before, times in table.items()
        for after in times
    ]
    size = 1 << (_ROOM_PER_ENTRY * len(entries)).bit_length()
    index = ChangeoverIndex(keys=np.full(size, _EMPTY), times=np.zeros(size), families=len(families))
    for machine, before, after, time in entries:
        at, key = _find(index, machine, before, after)
        index.keys[at] = key
        index.times[at] = time
    return index


@inlined
def _find(index: ChangeoverIndex, machine: int, before: int, after: int) -> tuple[int, int]:
    """Where an entry stands or would stand, and its key."""
    key = (machine * index.families + before) * index.families + after
    mask = len(index.keys) - 1
    at = (((machine * _MACHINE_STRIDE + before * _FAMILY_STRIDE + after) & 0x7FFFFFFF) * _MACHINE_STRIDE >> 24) & mask
    while index.keys[at] != key and index.keys[at] != _EMPTY:
        at = (at + 1) & mask
    return at, key


@inlined
def listed_or(index: ChangeoverIndex, machine: int, before: int, after: int, unlisted: float) -> float:
    if 0 <= before < index.families and 0 <= after < index.families:
        at, key = _find(index, machine, before, after)
        if index.keys[at] == key:
            return float(index.times[at])
    return unlisted
