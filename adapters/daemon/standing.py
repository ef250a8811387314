"""The releases that machines hold and may have to be told of, as each cell left them at its last commit."""

from collections.abc import Mapping
from typing import NamedTuple

from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.floor.forecast import Forecast
from dispatcher.floor.orders import Order
from schemas.messages import Message, Release


class Call(NamedTuple):
    """A release that calls for a command."""

    release: Release
    # The journal entry after which the cell last announced it. A repeat is thus another call.
    announced: int
    # The job's start as it was then known. A job that broke down is announced again though it has started.
    started: float | None


class Standing(NamedTuple):
    """It is never changed, only replaced, so its reader needs no lock."""

    # The last journal entry that the cell has dealt with.
    seq: int
    # By machine.
    calls: Mapping[str, Call]


def standing_after(
    cell: DispatchingCell[Order], seq: int, messages: list[Message], before: Standing | None
) -> Standing:
    """A call ends when its job is started, finished or withdrawn, or its machine is down or off shift."""
    floor = cell.floor
    announced = {message.release for message in messages if isinstance(message, Release)}
    forecast = Forecast(floor, cell.kind.bookkeeping)
    calls = {}
    for name, machine in floor.machines.by_name.items():
        job = floor.job_on(machine)
        if job is None or job.by_floor or machine.is_down:
            continue
        earlier = before.calls.get(name) if before else None
        if job.id in announced:
            calls[name] = Call(job.release, seq, job.started)
        elif forecast.opens(name) > cell.clock.now:
            continue
        elif earlier and earlier.release.release == job.id and earlier.started == job.started:
            calls[name] = earlier
        elif job.is_offer:
            calls[name] = Call(job.release, seq, job.started)
    return Standing(seq, calls)
