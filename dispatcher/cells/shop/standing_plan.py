"""A shop cell's last plan: how it is remembered, and how it becomes an outline to start from."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, NotRequired, TypedDict, cast

import numpy as np

from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import INFINITY, Ints
from dispatcher.solvers.shop.schedule import Schedule
from dispatcher.solvers.shop.searching import search_shop
from dispatcher.solvers.shop.shop import Shop
from dispatcher.solvers.shop.work import NOBODY, Batch, Outline
from schemas.messages import Memory

# Stands for the order of finished pieces that wait for partners. No name has a line break.
NO_ORDER = "\n"


class Source(NamedTuple):
    """Whose pieces a batch is. `lot` is 0 for pieces that are not released yet."""

    order: str
    lot: int
    # They wait for a delivery.
    awaited: bool = False

    @property
    def remembered_name(self) -> str:
        """Awaited pieces go by a name that no order has, so that they are not mixed up with those on hand."""
        return NO_ORDER + self.order if self.awaited else self.order


class ShopMemory(TypedDict):
    # By sub-batch. Its number is 0 until it is released.
    orders: list[str]
    numbers: list[int]
    sizes: list[int]
    # By operation, in order of start: its sub-batch, its step, its machine and its worker.
    sequence: list[int]
    steps: list[int]
    machines: list[int]
    workers: list[int]
    objective: NotRequired[float]
    late_share: NotRequired[float]


def usable(memory: Memory | None) -> ShopMemory | None:
    """A plan of release 0.1.0 does not name its steps."""
    return cast(ShopMemory, memory) if memory and "steps" in memory else None


def with_steps(memory: Memory | None, sources: Sequence[Source], batches: Sequence[Batch]) -> ShopMemory:
    """Any plan, or none. In one of release 0.1.0, a sub-batch's operations are the last steps of its route."""
    if current := usable(memory):
        return current
    if not memory:
        return ShopMemory(orders=[], numbers=[], sizes=[], sequence=[], steps=[], machines=[], workers=[])
    old = cast(ShopMemory, memory)
    length = {source.order: len(batch.route) for source, batch in zip(sources, batches, strict=True)}
    left = Counter(old["sequence"])
    steps = []
    for lot in old["sequence"]:
        steps.append(length.get(old["orders"][lot], left[lot]) - left[lot])
        left[lot] -= 1
    return {**old, "steps": steps, "workers": []}


def followed(shop: Shop, outline: Outline) -> Schedule:
    """What still fits of the outline, and after it the rest of the work."""
    effort = Effort(colonies=1, rounds=1, brief=True)
    return search_shop(shop, "abc", effort, last_plan=outline, least_gain=INFINITY)


def unreleased_sizes(memory: ShopMemory) -> dict[str, list[int]]:
    sizes = defaultdict(list)
    for order, number, size in zip(memory["orders"], memory["numbers"], memory["sizes"], strict=True):
        if not number:
            sizes[order].append(size)
    return sizes


def remember(sources: Sequence[Source], outline: Outline, released: Mapping[int, int]) -> ShopMemory:
    """`released` gives the numbers of the sub-batches whose first operation goes out now."""
    origins = [sources[batch] for batch in outline.batch.tolist()]
    numbers = [source.lot for source in origins]
    for lot, number in released.items():
        numbers[lot] = number
    return {
        "orders": [source.remembered_name for source in origins],
        "numbers": numbers,
        "sizes": outline.size.tolist(),
        "sequence": outline.lot.tolist(),
        "steps": outline.step.tolist(),
        "machines": outline.machine.tolist(),
        "workers": outline.worker.tolist() if (outline.worker != NOBODY).any() else [],
    }


def recall(sources: Sequence[Source], quantities: Sequence[int], memory: ShopMemory) -> Outline:
    """The last plan in terms of today's batches, which have these `quantities`."""
    places: dict[tuple[str, int], list[int]] = defaultdict(list)
    for place, source in enumerate(sources):
        places[source.remembered_name, source.lot].append(place)
    batches = [NOBODY] * len(memory["sizes"])
    sizes = list(memory["sizes"])
    met: Counter[tuple[str, int]] = Counter()
    for lot, key in enumerate(zip(memory["orders"], memory["numbers"], strict=True)):
        found = places.get(key)
        if found and len(found) > 1:
            # Once an equal split is settled, each of its sub-batches is a batch.
            found = found[met[key] :]
            met[key] += 1
        if found:
            batches[lot] = found[0]
            if key[1]:
                sizes[lot] = quantities[found[0]]
    return Outline(
        batch=_column(batches),
        size=_column(sizes),
        lot=_column(memory["sequence"]),
        step=_column(memory["steps"]),
        machine=_column(memory["machines"]),
        worker=_column(memory["workers"]) if memory["workers"] else np.full(len(memory["steps"]), NOBODY, np.int32),
    )


def _column(numbers: list[int]) -> Ints:
    return np.fromiter(numbers, np.int32, len(numbers))
