"""A shop's work as records that a simulation reads quickly. Operations keep their numbers in the `Shop`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dispatcher.colony.kernels import INFINITY, Floats, Ints, kernel
from dispatcher.solvers.shop.lists import entries_of, links, owners
from dispatcher.solvers.shop.shop import Links, Shop, no_machine

# For an operation that is not part of any future, so that it never gets to wait for nothing.
UNUSED = 1 << 20

OPERATION = np.dtype(
    [
        # Its options and its followers are these ranges of the tables.
        ("first_option", np.int32),
        ("stop_option", np.int32),
        ("first_follower", np.int32),
        ("stop_follower", np.int32),
        ("waits_for", np.int32),
        ("family", np.int32),
        ("crew", np.int32),
        ("attended", np.bool_),
        ("order", np.int32),
        # The order at the top of those that wait for its own.
        ("product", np.int32),
        # The first machine of the step that follows, and that step's time.
        ("next_machine", np.int32),
        ("next_time", np.float64),
        ("release", np.float64),
        # On its fastest machine; 0 for a wait. Then the machine work and the waits from its end to the order's.
        ("time", np.float64),
        ("later_work", np.float64),
        ("waits_left", np.float64),
        # The work of the orders that wait for its own.
        ("product_work", np.float64),
        # As the rule sees them: a component has its product's urgency.
        ("due", np.float64),
        ("penalty", np.float64),
    ],
    align=True,
)
OPTION = np.dtype(
    # `load` is what it adds to the machine's queue: an operation is shared among its machines.
    [("machine", np.int32), ("run", np.float64), ("setup", np.float64), ("load", np.float64)],
    align=True,
)
Records = NDArray[np.void]


class Work(NamedTuple):
    operations: Records
    options: Records
    # How far ahead each follower stands. It may stand behind.
    followers: Ints


def work_of(shop: Shop, sizes: Ints, due: Floats, penalty: Floats, product_work: Floats) -> Work:
    """`sizes` is by slot. The others are by order, as in `Urgency`."""
    step = shop.step
    order = shop.order[shop.slot]
    is_used = sizes[shop.slot] > 0
    option, operation_of_option = entries_of(shop.first_option, step)
    option_count = np.diff(shop.first_option)[step]
    options = np.empty(len(option), OPTION)
    options["machine"] = shop.machine[option]
    options["run"] = shop.fixed[option] + shop.time[option] * sizes[shop.slot[operation_of_option]]
    options["setup"] = shop.setup[option]
    options["load"] = options["run"] / option_count[operation_of_option]
    followers, release = _precedence(shop, is_used)
    waits_for = np.bincount(owners(followers.first) + followers.to, minlength=len(step))
    operations = np.zeros(len(step), OPERATION)
    operations["stop_option"] = np.cumsum(option_count)
    operations["first_option"] = operations["stop_option"] - option_count
    operations["first_follower"] = followers.first[:-1]
    operations["stop_follower"] = followers.first[1:]
    operations["waits_for"] = np.where(is_used, waits_for, UNUSED)
    operations["family"] = shop.family[step]
    operations["crew"] = shop.crew[step]
    operations["attended"] = shop.attended[step]
    operations["order"] = order
    operations["product"] = _products(shop)[order]
    operations["release"] = release
    operations["product_work"] = product_work[order]
    operations["due"] = due[order]
    operations["penalty"] = penalty[order]
    _trace_back(operations, options, followers.to, no_machine(shop))
    return Work(operations, options, followers.to)


def joined(first: Work, second: Work) -> Work:
    """`second`'s operations as they refer to the tables of both."""
    operations = second.operations.copy()
    for name in ("first_option", "stop_option"):
        operations[name] += len(first.options)
    for name in ("first_follower", "stop_follower"):
        operations[name] += len(first.followers)
    options = np.empty(len(first.options) + len(second.options), OPTION)
    options[: len(first.options)] = first.options
    options[len(first.options) :] = second.options
    return Work(operations, options, np.concatenate([first.followers, second.followers]))


def _precedence(shop: Shop, is_used: NDArray[np.bool_]) -> tuple[Links, Floats]:
    """The followers of each operation, in its route and in the orders that wait for its own; and its release."""
    link, earlier = entries_of(shop.after.first, shop.step)
    ahead = shop.after.to[link]
    release = shop.release[shop.step]
    if len(shop.parents_first):
        order = shop.order[shop.slot]
        is_first = is_used & (np.diff(shop.before.first) == 0)[shop.step]
        is_last = is_used & (np.diff(shop.after.first) == 0)[shop.step]
        for parent, component in zip(owners(shop.components.first), shop.components.to, strict=True):
            firsts = np.flatnonzero(is_first & (order == parent))
            lasts = np.flatnonzero(is_last & (order == component))
            release[firsts] = np.maximum(release[firsts], shop.under_way[shop.order == component].max(initial=0.0))
            earlier = np.append(earlier, np.repeat(lasts, len(firsts)))
            ahead = np.append(ahead, (firsts - lasts[:, np.newaxis]).ravel())
    return links(len(shop.step), earlier.astype(np.int32), ahead.astype(np.int32)), release


def _products(shop: Shop) -> Ints:
    product = np.arange(len(shop.due), dtype=np.int32)
    for parent in shop.parents_first.tolist():
        product[shop.components.to[shop.components.first[parent] : shop.components.first[parent + 1]]] = product[parent]
    return product


@kernel
def _trace_back(operations: Records, options: Records, followers: Ints, no_machine: int) -> None:
    for number in range(len(operations) - 1, -1, -1):
        operation = operations[number]
        shortest = INFINITY
        for option in range(operation["first_option"], operation["stop_option"]):
            shortest = min(shortest, options[option]["run"])
        is_wait = options[operation["first_option"]]["machine"] == no_machine
        operation["time"] = 0.0 if is_wait else shortest
        operation["next_machine"] = no_machine
        later_waits = 0.0
        for link in range(operation["stop_follower"] - 1, operation["first_follower"] - 1, -1):
            follower = operations[number + followers[link]]
            if follower["order"] == operation["order"]:
                operation["later_work"] = max(operation["later_work"], follower["time"] + follower["later_work"])
                later_waits = max(later_waits, follower["waits_left"])
                operation["next_machine"] = options[follower["first_option"]]["machine"]
                operation["next_time"] = follower["time"]
        operation["waits_left"] = later_waits + (shortest if is_wait else 0.0)
