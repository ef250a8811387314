"""Many binary heaps in one block. The least key is on top, and among equals the least item."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dispatcher.colony.kernels import Floats, Ints, inlined, inner, private
from dispatcher.solvers.shop.by_reference import by_reference
from dispatcher.solvers.shop.lists import starts


@by_reference
class Heaps(NamedTuple):
    # By heap: where its top stands, and how many items it holds.
    top: Ints
    size: Ints
    keys: Floats
    items: Ints


def new_heaps(capacities: ArrayLike) -> Heaps:
    top = starts(capacities)
    return Heaps(
        top=top,
        size=private(len(top) - 1, np.int32),
        keys=private(top[-1], np.float64),
        items=private(top[-1], np.int32),
    )


@inlined
def precedes(key: float, item: int, other_key: float, other_item: int) -> bool:
    return key < other_key or (key == other_key and item < other_item)


@inner
def push(heaps: Heaps, heap: int, key: float, item: int) -> None:
    keys = heaps.keys[heaps.top[heap] :]
    items = heaps.items[heaps.top[heap] :]
    at = heaps.size[heap]
    heaps.size[heap] += 1
    while at > 0 and precedes(key, item, keys[(at - 1) // 2], items[(at - 1) // 2]):
        keys[at] = keys[(at - 1) // 2]
        items[at] = items[(at - 1) // 2]
        at = (at - 1) // 2
    keys[at] = key
    items[at] = item


@inner
def pop(heaps: Heaps, heap: int) -> int:
    keys = heaps.keys[heaps.top[heap] :]
    items = heaps.items[heaps.top[heap] :]
    popped = items[0]
    heaps.size[heap] -= 1
    last = heaps.size[heap]
    at = 0
    while 2 * at + 1 < last:
        child = 2 * at + 1
        if child + 1 < last and precedes(keys[child + 1], items[child + 1], keys[child], items[child]):
            child += 1
        if precedes(keys[last], items[last], keys[child], items[child]):
            break
        keys[at] = keys[child]
        items[at] = items[child]
        at = child
    keys[at] = keys[last]
    items[at] = items[last]
    return int(popped)
