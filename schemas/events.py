"""The events that the floor sends, and the two that the daemon adds to the journal itself."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, ConfigDict, Field, JsonValue, model_validator
from pydantic.json_schema import SkipJsonSchema
from pydantic_core import to_json

from schemas.base import Amount, Count, Model, Name, Number, Whole
from schemas.errors import over_limit
from schemas.limits import LARGEST_INFO_BYTES, MOST_PREDECESSORS
from schemas.times import Due, Duration, Instant

# A step's place in its order, from 1, or its name.
StepName = Name
# Counts the changes to what events mean. History is folded by the edition under which it was written.
EDITION = 2
# The fields of an event that the intake fills in. A sender may have its own by these names.
INTAKE_NOTES = frozenset({"unused", "arrived_before"})


def is_empty(value: object) -> bool:
    """Business systems write an empty field as null, false, or text with nothing in it."""
    return value is None or value is False or (isinstance(value, str) and not value.strip())


class Event(Model):
    """Unknown fields are ignored here and stay in the journal's copy of the payload. An empty field is one left out."""

    model_config = ConfigDict(extra="ignore")
    type: ClassVar[str]
    only_asks: ClassVar[bool] = False
    # Fields that the event gained after it was released. A sender may have its own by such a name, so a value that
    # cannot be used is dropped with a warning.
    forgiven: ClassVar[frozenset[str]] = frozenset()

    id: Name | None = None
    at: Instant | None = None
    # Not the sender's: the intake notes here each field of ours in the payload that it left out, and why.
    unused: SkipJsonSchema[dict[str, str] | None] = None
    # Nor is this: the orders in its `after` that the cell has taken before, though it may have forgotten them.
    arrived_before: SkipJsonSchema[list[str] | None] = None

    @model_validator(mode="before")
    @classmethod
    def _without_empty_fields(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        return {key: value for key, value in data.items() if not is_empty(value) or cls._says_no(key, value)}

    @classmethod
    def _says_no(cls, name: str, value: object) -> bool:
        return value is False and name in cls.model_fields and cls.model_fields[name].annotation in (bool, bool | None)

    def given(self) -> dict[str, Any]:
        """The fields that have a value, without those that every event has."""
        return {name: value for name, value in self if name not in Event.model_fields and value is not None}


class OrderEvent(Event):
    order: Name


class OrderInCell(Model):
    cell: Name
    order: Name


class Predecessor(OrderInCell):
    # The time from its finish until its pieces are in this cell.
    transfer: Duration | None = None


def _small_enough(info: dict[str, JsonValue]) -> dict[str, JsonValue]:
    if (size := len(to_json(info))) > LARGEST_INFO_BYTES:
        raise ValueError(f"{over_limit(size, 'bytes of JSON', LARGEST_INFO_BYTES)}, since every release repeats it")
    return info


# The orders that must be finished before this one starts.
After = Annotated[list[Name | Predecessor], Field(max_length=MOST_PREDECESSORS)]
# The sender's own fields, repeated in each release.
Info = Annotated[dict[str, JsonValue], AfterValidator(_small_enough)]


class NewOrder(OrderEvent):
    """What an arrival and a quote say in every kind of cell."""

    forgiven = frozenset({"after", "info"})

    due: Due | None = None
    penalty: Amount = 1
    earliest_start: Instant | None = None
    after: After | None = None
    info: Info | None = None
    # The plant material that its good pieces become when it is finished.
    into_stock: Name | None = None


class OrderArrived(OrderEvent):
    """Each kind of cell adds the fields that describe its orders, here and to the next two."""

    type = "order.arrived"


class OrderQuote(OrderEvent):
    type = "order.quote"
    only_asks = True


class OrderChanged(OrderEvent):
    type = "order.changed"
    forgiven = frozenset({"after", "info"})

    due: Due | None = None
    penalty: Amount | None = None
    earliest_start: Instant | None = None
    after: After | None = None
    info: Info | None = None
    # The plant material that its good pieces become when it is finished.
    into_stock: Name | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        fields = [name for name in type(self).model_fields if name not in OrderEvent.model_fields]
        if not self.model_fields_set.intersection(fields):
            raise ValueError(f"nothing to change; give one of {', '.join(fields)}")
        return self


class _PartOrder(NewOrder):
    part: Name
    quantity: Count


class PartOrderArrived(_PartOrder, OrderArrived):
    pass


class PartOrderQuote(_PartOrder, OrderQuote):
    pass


class PartOrderChanged(OrderChanged):
    part: Name | None = None
    quantity: Count | None = None


class OrderCancelled(OrderEvent):
    type = "order.cancelled"


class OrderHeld(OrderEvent):
    type = "order.held"


class OrderResumed(OrderEvent):
    type = "order.resumed"


class OrderRushed(OrderEvent):
    type = "order.rushed"


class OrderUnrushed(OrderEvent):
    type = "order.unrushed"


class OrderReworked(OrderEvent):
    """Pieces repeat a step and what follows it, with no new material. The defaults are all pieces, from the start."""

    type = "order.reworked"

    quantity: Count | None = None
    step: StepName | None = None
    lot: Count | None = None


class StockEvent(Event):
    material: Name


class StockChanged(StockEvent):
    type = "stock.changed"

    # Below zero where more was booked out than in.
    quantity: Number


class StockExpected(StockEvent):
    """Material is on its way. This replaces earlier word of the same `delivery`, or with none of the same `arrives`."""

    type = "stock.expected"

    # Zero withdraws the delivery.
    quantity: Amount
    arrives: Instant | None = None
    delivery: Name | None = None

    @model_validator(mode="after")
    def _says_when(self) -> Self:
        if self.arrives is None and (self.quantity or self.delivery is None):
            raise ValueError("arrives: is required, unless quantity 0 withdraws a delivery by its id")
        return self


class MachineDown(Event):
    type = "machine.down"
    forgiven = frozenset({"reason"})

    machine: Name
    until: Instant | None = None
    # What is wrong, for people to read.
    reason: Name | None = None


class MachineUnreachable(Event):
    """The link to the machine is lost. It may well be working, so it keeps its job and its ready."""

    type = "machine.unreachable"

    machine: Name
    reason: Name | None = None


class MachineReachable(Event):
    """The link is back. This is no ready, and ends no breakdown."""

    type = "machine.reachable"

    machine: Name


class WorkerAbsent(Event):
    type = "worker.absent"

    worker: Name


class WorkerPresent(Event):
    type = "worker.present"

    worker: Name


class ClockTick(Event):
    """Moves the events clock on, and asks for a fresh plan."""

    type = "clock.tick"


class MachineReady(Event):
    type = "machine.ready"

    machine: Name


class JobEvent(Event):
    """Names a job by its release, its machine or its order. A step and a sub-batch narrow that down."""

    release: Name | None = None
    machine: Name | None = None
    order: Name | None = None
    step: StepName | None = None
    lot: Count | None = None

    @model_validator(mode="after")
    def _names_a_job(self) -> Self:
        if self.release is None and self.machine is None and self.order is None:
            raise ValueError("release, machine or order: one of them is required")
        return self


class JobStarted(JobEvent):
    type = "job.started"
    forgiven = frozenset({"step", "lot", "quantity", "worker"})

    # The pieces that were taken on, if not all.
    quantity: Count | None = None
    # In a shop: who has taken it on, if not the worker that the release names.
    worker: Name | None = None


class JobFinished(JobEvent):
    type = "job.finished"
    forgiven = frozenset({"step", "lot", "quantity", "final"})

    # The good pieces. The default is all that are not scrap.
    quantity: Whole | None = None
    scrap: Whole = 0
    # The pieces that are neither good nor scrap will not be made.
    final: bool = False


class JobPaused(JobEvent):
    """The job is given back, with the pieces done or the time that it still needs."""

    type = "job.paused"

    quantity: Whole | None = None
    scrap: Whole = 0
    remaining: Duration | None = None


class JobReopened(JobEvent):
    """Undoes a finish, so that the job runs again."""

    type = "job.reopened"


class Tick(Event):
    """A timer went off."""

    type = "tick"

    reannounce: bool = False
    # No ready has come from a machine that was expected to send one, and the events clock cannot tell.
    impatient: bool = False
    # Nothing is asked of the cell, so the search that follows may be a long one.
    background: bool = False
    # This other cell may have missed notices, so it is told again all that still holds.
    retell: str | None = None
    # From now on these are the cells whose daemons are away.
    away: list[str] | None = None


class Configured(Event):
    """The part of the plant file that is in force for a cell from here on."""

    type = "configured"

    plant: dict[str, Any]
    cell: dict[str, Any]
    edition: int = 1


def by_type(*events: type[Event]) -> dict[str, type[Event]]:
    return {event.type: event for event in events}


DISPATCHING_EVENTS = (
    *(OrderCancelled, OrderHeld, OrderResumed, OrderRushed, OrderUnrushed, OrderReworked),
    *(MachineReady, MachineDown, JobStarted, JobFinished, JobPaused, JobReopened),
    *(MachineUnreachable, MachineReachable),
    *(StockChanged, StockExpected, ClockTick),
)
PART_EVENTS = by_type(PartOrderArrived, PartOrderChanged, PartOrderQuote, *DISPATCHING_EVENTS)
OWN_EVENTS = by_type(Tick, Configured)
