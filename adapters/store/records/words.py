"""An order's history in words."""

from collections.abc import Iterator
from zoneinfo import ZoneInfo

from adapters.store.records.facts import Line
from dispatcher.floor.changes import JobChange
from dispatcher.floor.floor import Floor
from dispatcher.floor.jobs import ClosedJob, Job
from dispatcher.floor.orders import Order
from dispatcher.floor.wording import figure
from schemas.events import Event, MachineDown, OrderEvent, OrderReworked
from schemas.times import to_datetime

_ORDER_EVENTS = {
    "order.cancelled": "Cancelled",
    "order.held": "Put on hold",
    "order.resumed": "Resumed",
    "order.rushed": "Rushed",
    "order.unrushed": "No longer rushed",
}


def lines_of(floor: Floor[Order], seq: int, event: Event | None) -> Iterator[Line]:
    """What the event, or with none the decision, adds to the history of each order that it has touched."""
    changes = floor.changes
    now = floor.clock.now
    if event is None:
        for name, promise in changes.promises.items():
            yield Line(order=name, seq=None, at=now, type="promise", words=f"Promised for {_date(floor, promise)}")
        for change in changes.jobs:
            release = change.job.release
            words = f"{_job(change.job)} released to {release.machine}: {release.reason}"
            yield Line(order=release.order, seq=None, at=now, type="release", words=words)
        return
    at = floor.clock.when(event)
    for name, words in _acts(floor, event):
        yield Line(order=name, seq=seq, at=at, type=event.type, words=words)
    for relayed in changes.relayed:
        if relayed_words := _order_event(floor, relayed):
            yield Line(order=relayed.order, seq=seq, at=at, type=relayed.type, words=f"{relayed_words} (order desk)")
    for early in changes.early:
        if early_words := _order_event(floor, early):
            words = f"{early_words} (sent before the order)"
            yield Line(order=early.order, seq=None, at=at, type=early.type, words=words)
    for change in changes.jobs:
        name = change.job.release.order
        if change.act == "withdrawn" and change.reason:
            words = f"{_job(change.job)} withdrawn from {change.job.release.machine}: {change.reason}"
            yield Line(order=name, seq=None, at=at, type="withdrawn", words=words)
        elif act := _job_act(change):
            yield Line(order=name, seq=seq, at=at, type=event.type, words=f"{_job(change.job)} {act}")
    for name, closed_at in changes.settled.items():
        if floor.book.closed.get(name) == "finished" and (order := floor.book.find(name)):
            words = f"Finished, with {order.finished} good of {_pieces(order.quantity)}"
            yield Line(order=name, seq=None, at=closed_at, type="finished", words=words)


def _acts(floor: Floor[Order], event: Event) -> Iterator[tuple[str, str]]:
    """What an event says itself, by order, apart from what it does to jobs."""
    if isinstance(event, OrderEvent) and floor.book.find(event.order) and (words := _order_event(floor, event)):
        yield event.order, words
    if isinstance(event, MachineDown):
        for job in floor.jobs.on_machine(event.machine):
            yield job.release.order, f"{_job(job)} stopped by a breakdown of {event.machine}"
    for machine in floor.changes.repairs:
        changed = {change.job.id for change in floor.changes.jobs}
        for job in floor.jobs.on_machine(machine):
            if job.id not in changed:
                yield job.release.order, f"{_job(job)} can go on: {machine} is running again"


def _order_event(floor: Floor[Order], event: OrderEvent) -> str | None:
    if event.type == "order.arrived":
        return _arrival(floor, order) if (order := floor.changes.arrival) else None
    if isinstance(event, OrderReworked):
        pieces = _pieces(event.quantity) if event.quantity else "All pieces"
        return f"{pieces} sent for rework" + (f" from step {event.step}" if event.step else "")
    if event.type == "order.changed":
        fields = next(fields for each, fields in floor.changes.amendments if each is event)
        values = [_value(floor, name, value) for name, value in event.given().items() if name in fields]
        return f"Changed: {', '.join(values)}"
    return _ORDER_EVENTS[event.type]


def _arrival(floor: Floor[Order], order: Order) -> str:
    due = "" if order.due is None else f", due {_date(floor, order.due)}"
    return f"Arrived: {_pieces(order.quantity)}{due}"


def _value(floor: Floor[Order], name: str, value: object) -> str:
    label = name.replace("_", " ")
    if name in ("due", "earliest_start") and isinstance(value, float):
        return f"{label} {_date(floor, value)}"
    if name == "duration" and isinstance(value, float):
        return f"{label} {figure(value)} {floor.plant.time_unit}"
    if isinstance(value, int | float):
        return f"{label} {figure(value)}"
    return f"{label} {value}" if isinstance(value, str) else label


def _job_act(change: JobChange) -> str | None:
    release = change.job.release
    if change.closed:
        return _closing(change.closed)
    match change.act:
        case "started":
            by = f" by {release.worker}" if release.worker else ""
            choice = ", as the floor's own choice" if change.job.by_floor else ""
            return f"started on {release.machine}{by}{choice}"
        case "moved":
            return f"moved to {release.machine}"
        case "handed over":
            return f"taken over by {release.worker}"
        case "reopened":
            return f"on {release.machine}: its finish was undone"
    return None


def _closing(closed: ClosedJob) -> str:
    output = closed.output
    counts = {"good": output.good, "scrap": output.scrap, "still to do": output.returned, "not made": output.short}
    numbers = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    words = f"{'paused' if closed.paused else 'done'} on {closed.job.release.machine}"
    return f"{words}: {numbers}" if numbers else words


def _job(job: Job) -> str:
    release = job.release
    if release.step is None:
        return f"Job {job.id}"
    name = f" {release.name}" if release.name else ""
    return f"Step {release.step}{name} ({job.id}, {_pieces(job.pieces)})"


def _pieces(count: int) -> str:
    return "1 piece" if count == 1 else f"{count} pieces"


def _date(floor: Floor[Order], instant: float) -> str:
    """In full, because it is read long afterwards."""
    moment = to_datetime(instant, ZoneInfo(floor.plant.timezone))
    return f"{moment:%a} {moment.day} {moment:%b %Y %H:%M}"
