"""Watches a cell's fold, and keeps the facts for its records until they are written. It never reads the database."""

from collections.abc import Iterator

from adapters.store.database import Store
from adapters.store.records import facts
from adapters.store.records.jobs import job_facts, job_report
from adapters.store.records.queries import OrderState
from adapters.store.records.words import lines_of
from adapters.store.records.writing import write_facts
from adapters.store.write_back_facts import Touched
from dispatcher.cells.cell import Cell
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import Order
from schemas.decoding import encode_json
from schemas.events import Configured, Event, MachineDown, OrderEvent

_OF_EVERY_EVENT = set(Event.model_fields)


class Chronicle:
    def __init__(self, cell: str) -> None:
        self._cell = cell
        self._facts: list[facts.Fact] = []

    def __len__(self) -> int:
        return len(self._facts)

    def note(self, cell: Cell, seq: int, event: Event | None) -> None:
        """An engine's `Witness`."""
        if isinstance(event, Configured):
            machines = list(cell.settings.machines) if isinstance(cell, DispatchingCell) else []
            self._facts.append(facts.MachinesKept(machines, cell.clock.now))
        elif isinstance(cell, DispatchingCell):
            self._facts += _outage_facts(cell.floor, seq, event)
            self._facts += _order_facts(cell.floor, seq, event)
            self._facts += job_facts(cell.floor, event)
            self._facts += lines_of(cell.floor, seq, event)

    def adopt(self, cell: Cell) -> None:
        """Notes what is open in a cell whose earlier history is lost."""
        if not isinstance(cell, DispatchingCell):
            return
        floor = cell.floor
        self._facts += (_standing(floor, order) for order in floor.book.open.values())
        self._facts += (facts.Promise(*promise) for promise in cell.progress.promised.items())
        self._facts += (job_report(floor, job, is_new=True) for job in floor.jobs.open.values())
        for name, machine in floor.machines.by_name.items():
            if machine.down_since is not None:
                self._facts.append(facts.Breakdown(0, name, machine.down_since))

    def touched(self) -> Touched:
        standings = [fact.standing if isinstance(fact, facts.JobReport) else fact for fact in self._facts]
        return Touched(
            jobs={each.job for each in standings if isinstance(each, facts.JobStanding)},
            orders={each.order for each in standings if isinstance(each, facts.JobStanding | facts.OrderStanding)},
        )

    def write(self, store: Store, journal: Store | None = None) -> None:
        """Call it inside a transaction, and `clear` once that is committed. `journal` is an archive with the events."""
        if self._facts:
            write_facts(store, self._cell, self._facts, journal)

    def clear(self) -> None:
        self._facts = []


def _outage_facts(floor: Floor[Order], seq: int, event: Event | None) -> Iterator[facts.Fact]:
    for machine, at in floor.changes.repairs.items():
        yield facts.Repair(machine, at)
    if isinstance(event, MachineDown) and (since := floor.machines[event.machine].down_since) is not None:
        yield facts.Breakdown(seq, event.machine, since)


def _order_facts(floor: Floor[Order], seq: int, event: Event | None) -> Iterator[facts.Fact]:
    changes = floor.changes
    names = dict.fromkeys(changes.settled)
    if event and changes.arrival:
        arrival = changes.relayed[0] if changes.relayed else event
        sent = arrival.model_dump_json(exclude_none=True, exclude=_OF_EVERY_EVENT)
        yield facts.Arrival(seq, _standing(floor, changes.arrival), sent)
    elif isinstance(event, OrderEvent):
        names[event.order] = None
    if event:
        names |= dict.fromkeys(each.order for each in changes.relayed)
        names |= dict.fromkeys(change.job.release.order for change in changes.jobs)
    for order in filter(None, map(floor.book.find, names)):
        yield _standing(floor, order)
    for change, fields in changes.amendments:
        yield facts.Amendment(change.order, change.model_dump(mode="json", exclude_none=True, include=fields))
    for name, steps in changes.renumbered.items():
        if steps:
            yield facts.Renumbering(name, steps)
    for name, at in changes.promises.items():
        yield facts.Promise(name, at)


def _standing(floor: Floor[Order], order: Order) -> facts.OrderStanding:
    state: OrderState = "open"
    closed_at = None
    if order.order not in floor.book.open:
        state = "cancelled" if order.cancelled else "finished"
        if order.order in floor.changes.settled:
            closed_at = max(order.arrived, floor.changes.settled[order.order])
    return facts.OrderStanding(
        order=order.order,
        arrived=order.arrived,
        due=order.due,
        state=state,
        closed_at=closed_at,
        quantity=order.quantity,
        good=order.finished,
        weight=order.penalty,
        info=None if order.info is None else encode_json(order.info),
    )
