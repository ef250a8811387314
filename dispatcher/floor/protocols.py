"""What the floor needs to be told by each kind of cell."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

from dispatcher.floor.floor import Floor
from dispatcher.floor.jobs import ClosedJob, Job, Yield
from dispatcher.floor.orders import OrderT
from dispatcher.floor.stock import Use
from dispatcher.floor.tally import Output, Tally
from schemas.cells import DispatchingSettings
from schemas.events import OrderEvent
from schemas.messages import Release


class Work(NamedTuple):
    """What a release says of the work itself."""

    duration: float
    setup: float | None = None
    part: str | None = None
    card: int | None = None
    quantity: int | None = None
    lot: int | None = None
    step: int | None = None
    name: str | None = None
    worker: str | None = None


class Wanted(NamedTuple):
    """What a report says of an order's work. A step counts from 1."""

    step: int | None = None
    lot: int | None = None
    # No more pieces than this, and no more that are not yet released than this.
    pieces: int | None = None
    new_pieces: int | None = None


class Option(NamedTuple):
    """Work as it would be on one machine."""

    work: Work
    # The machine is one of those that may do it.
    eligible: bool = True
    # All that comes before it is done.
    in_turn: bool = True


class Completion(NamedTuple):
    """Pieces that time alone has completed, and the job that they came from, if any."""

    order: str
    pieces: int
    at: float
    job: str


class Catalogue(Protocol[OrderT]):
    """What the cell can make, and what an order means there. It holds no state."""

    def new_order(self, floor: Floor[OrderT], arrived: float, fields: Mapping[str, Any]) -> OrderT: ...

    def changes(
        self, floor: Floor[OrderT], order: OrderT, event: OrderEvent, fields: Mapping[str, Any]
    ) -> dict[str, Any]:
        """The order's new values, for the fields of a change. Refuses what does not fit the work that has begun."""

    def admit(self, floor: Floor[OrderT], order: OrderT) -> None:
        """Refuses a new or changed order that would take the cell over its limits."""

    def still_makes(self, order: OrderT) -> bool:
        """Whether a closed order could be reopened under today's settings."""

    def step_number(self, order: OrderT, step: str) -> int | None:
        """The place, from 1, of the step that an event names, if the order has it."""

    def material_of(self, order: OrderT) -> Use | None:
        """What one piece takes from the stock."""

    def setup_for(self, order: OrderT, release: Release) -> str | None:
        """What a machine is set up for once it has the release."""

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

    def order_changed(self, floor: Floor[OrderT], before: OrderT, order: OrderT) -> None: ...

    def completions(self, floor: Floor[OrderT]) -> list[Completion]:
        """Takes off the floor the pieces whose last waits have ended."""

    def order_closed(self, order: OrderT) -> None: ...

    def order_reopened(self, order: OrderT) -> None: ...

    def book(self, floor: Floor[OrderT], job: Job) -> int:
        """A job has been released. Returns the pieces that it brings onto the floor, and does not only move on."""

    def unbook(self, floor: Floor[OrderT], job: Job) -> None:
        """A job has been withdrawn."""

    def require_believable(self, pieces: int, tally: Tally) -> None:
        """Refuses numbers that cannot be meant for a job of so many pieces."""

    def output(self, floor: Floor[OrderT], job: Job, tally: Tally) -> Output:
        """What a report's numbers mean for this job. It changes nothing."""

    def credit(self, floor: Floor[OrderT], job: Job, at: float, output: Output) -> Yield:
        """A job has been finished or given back."""

    def obstacle_to_undoing(self, floor: Floor[OrderT], closed: ClosedJob) -> str | None:
        """Why a finish could not be undone, even once the later offers are withdrawn."""

    def uncredit(self, floor: Floor[OrderT], closed: ClosedJob) -> None:
        """A finish is undone."""

    def reworkable(self, floor: Floor[OrderT], order: OrderT, wanted: Wanted) -> int:
        """How many pieces have been through the step."""

    def rework(self, floor: Floor[OrderT], order: OrderT, wanted: Wanted, pieces: int) -> Yield:
        """Sends pieces back to the step. What is completed is then negative."""

    def length_of(self, floor: Floor[OrderT], job: Job) -> float:
        """The time units for which the job holds its machine."""

    def waiting_work(self, floor: Floor[OrderT], order: OrderT, machine: str, wanted: Wanted) -> list[Option]:
        """The order's work that no job has, the furthest on first."""

    def work_on(self, floor: Floor[OrderT], job: Job, machine: str) -> Option:
        """An open job's work, were it on another machine."""

    def save(self) -> dict[str, object]: ...
