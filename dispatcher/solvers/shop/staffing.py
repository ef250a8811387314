"""What the search for a short makespan does about workers."""

from dispatcher.colony.kernels import INFINITY, Ints, inlined, inner, move
from dispatcher.solvers.shop.shop import ANYONE, MAKESPAN, Shop, layers, orders_interlock
from dispatcher.solvers.shop.timing import Times, arrival, place, reset, span


@inlined
def can_fill_gaps(shop: Shop) -> bool:
    return shop.has_workers and shop.objective == MAKESPAN and not orders_interlock(shop)


@inlined
def mean_leaving_time(shop: Shop, times: Times) -> float:
    """Of the workers who have work. The less they stand idle, the lower it is."""
    total = 0.0
    count = 0
    for worker in range(len(shop.worker_free)):
        if times.worker_free[worker] > shop.worker_free[worker]:
            total += times.worker_free[worker]
            count += 1
    return total / max(count, 1)


@inlined
def _idle_since(shop: Shop, times: Times, operation: int) -> float:
    crew = shop.crew[shop.step[operation]]
    soonest = INFINITY
    for link in range(shop.members.first[crew], shop.members.first[crew + 1]):
        soonest = min(soonest, times.worker_free[shop.members.to[link]])
    return soonest


@inner
def time_filling_gaps(shop: Shop, times: Times, row: Ints, reach: int) -> None:
    """Times a solution. Where an operation would leave a worker idle, one of the `reach` next that can begin sooner
    goes first. So a move does not tear gaps all along the rest of the sequence."""
    sizes, options, sequence, workers = layers(shop, row)
    reset(shop, times, sizes)
    # An operation that waits for one that is not placed yet never arrives.
    times.end[:] = INFINITY
    for position in range(row[0]):
        idle_since = _idle_since(shop, times, sequence[position])
        chosen = position
        soonest = INFINITY
        for ahead in range(position, min(position + reach + 1, row[0])):
            free = times.free[shop.machine[options[sequence[ahead]]]]
            if free < soonest:
                start = max(free, arrival(shop, times, sequence[ahead]))
                if start < soonest:
                    chosen = ahead
                    soonest = start
                if start <= idle_since:
                    break
        operation = sequence[chosen]
        move(sequence, chosen, position)
        workers[operation] = ANYONE
        its = span(
            shop,
            times,
            option=options[operation],
            step=shop.step[operation],
            size=sizes[shop.slot[operation]],
            worker=ANYONE,
            ready=soonest,
        )
        place(shop, times, operation, option=options[operation], its=its)
