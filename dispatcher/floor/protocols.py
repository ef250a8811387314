"""What the floor needs to be told by each kind of cell."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

from dispatcher.floor.floor import Floor
from dispatcher.floor.jobs import Job
from dispatcher.floor.orders import OrderT
from dispatcher.floor.stock import Use
from schemas.cells import DispatchingSettings


class Work(NamedTuple):
    """What a release says of the work itself."""

    duration: float
    setup: float | None = None
    part: str | None = None
    card: int | None = None
    quantity: int | None = None
    lot: int | None = None
    step: int | None = None


class Yield(NamedTuple):
    """The pieces that a finished job has completed for its order, and those that it has spoilt."""

    good: int
    scrap: int


class Catalogue(Protocol[OrderT]):
    """What the cell can make, and what an order means there. It holds no state."""

    def new_order(self, floor: Floor[OrderT], arrived: float, fields: Mapping[str, Any]) -> OrderT: ...

    def admit(self, floor: Floor[OrderT], order: OrderT) -> None:
        """Refuses a new or changed order that would take the cell over its limits."""

    def material_of(self, order: OrderT) -> Use | None:
        """What one piece takes from the stock."""

    def setup_for(self, order: OrderT) -> str | None:
        """What a machine is set up for once it has the order."""

    def describe(self, order: OrderT, unit_seconds: float) -> str:
        """What is still to be made, in a few words."""

    def orphaned_by(self, floor: Floor[OrderT], settings: DispatchingSettings) -> str | None:
        """Why open work could not go on under other settings of the same kind, if it could not."""


class Bookkeeping(Protocol[OrderT]):
    """What one kind of cell records beyond orders, jobs and stock, such as cards or sub-batches."""

    @property
    def jobs_move_on(self) -> bool:
        """Whether a job stays open after its machine is done with it, as a piece on a line does."""

    def order_opened(self, floor: Floor[OrderT], order: OrderT) -> None: ...

    def order_closed(self, order: OrderT) -> None: ...

    def book(self, floor: Floor[OrderT], job: Job) -> None:
        """A job has been released."""

    def unbook(self, floor: Floor[OrderT], job: Job) -> None:
        """A job has been withdrawn."""

    def credit(self, floor: Floor[OrderT], job: Job, at: float, scrap: int) -> Yield:
        """A job has been finished."""

    def length_of(self, floor: Floor[OrderT], job: Job) -> float:
        """The time units for which the job holds its machine."""

    def next_work(self, floor: Floor[OrderT], order: OrderT, machine: str, quantity: int | None) -> Work | None:
        """What a machine is doing if it starts on this order by itself, or None if there is nothing for it."""

    def save(self) -> dict[str, object]: ...
