"""The order desk's answers to what is asked of every cell. It has customer orders, but no machines or releases."""

from functools import partial

from dispatcher.cells.cell import Progress, Proposal
from dispatcher.cells.checkpoints import Checkpoint, carry_on
from dispatcher.cells.desk.counter import Counter, new_order
from dispatcher.cells.desk.orders import CustomerBook
from dispatcher.cells.desk.post import Post
from dispatcher.cells.desk.quoting import Enquiries, Quoting
from dispatcher.cells.desk.tracking import Tracking
from dispatcher.cells.desk.views import plan_of
from dispatcher.colony.effort import Effort
from dispatcher.floor.cautions import Cautions
from dispatcher.floor.clock import Clock
from dispatcher.floor.releases import ReleaseIds
from dispatcher.floor.saving import Saved, restore, save, save_all
from schemas.cells import CellSettings
from schemas.errors import shown
from schemas.events import Event, OrderEvent, Tick
from schemas.links import LinkProgress
from schemas.messages import Caution, Decision, Message, Plan
from schemas.plant import PlantSettings
from schemas.products import CustomerOrderQuote, DeskSettings
from schemas.views import CellView
from schemas.ways import WayAnswered, WayQuoted


class DeskCell:
    """See `Cell` for what each public method promises."""

    def __init__(self, name: str, plant: PlantSettings, settings: DeskSettings, saved: Saved) -> None:
        self.name = name
        self.plant = plant
        self.settings = settings
        self.clock = Clock.of(plant, saved)
        self.progress = restore(Progress, saved)
        self.book = restore(CustomerBook, saved)
        self._enquiries = restore(Enquiries, saved)
        self._cautions = restore(Cautions, saved)
        # Kept for the day when the cell is given another kind.
        self._release_ids = restore(ReleaseIds, saved, cell=name)

    def apply(self, event: Event, received: float) -> list[Message]:
        post = Post(self.name, self.clock)
        self.progress.take_event(event, received, self.clock, partial(self._handle, post=post, received=received))
        return post.messages

    def answer(self, event: Event, received: float) -> list[Message]:
        raise TypeError(f"an order desk folds every {event.type}")

    def note_question(self, event: Event, received: float) -> None:
        raise TypeError(f"an order desk folds every {event.type}")

    def warnings(self, event: Event) -> list[Caution]:
        return self._cautions.about(event, [], cell=self.name, now=self.clock.now)

    def decide(self, effort: Effort, failure: str | None = None, checkpoint: Checkpoint = carry_on) -> Proposal:
        decision = Decision(
            cell=self.name,
            number=self.progress.decisions + 1,
            at=self.clock.now,
            method=self.settings.method,
            seed=0,
            rounds=[],
            objective_name="penalty",
            wake_at=None if self.clock.follows_events else self._enquiries.next_deadline,
        )
        return Proposal(decision, plan_of(self.book, self.clock, decision, self.progress.last_event))

    def enact(self, decision: Decision) -> None:
        self.progress.take_decision(decision)

    def save(self) -> dict[str, object]:
        saved = save(self.book, CustomerBook)
        return saved | save_all(self.clock, self.progress, self._enquiries, self._release_ids, self._cautions)

    def view(self, plan: Plan) -> CellView:
        return CellView(name=self.name, kind=self.settings.kind, plan=plan)

    def open_orders(self) -> int:
        return len(self.book.open)

    def waiting(self) -> bool:
        return False

    def circumstances(self) -> object:
        return None

    def decides_before(self, event: Event) -> bool:
        return False

    def more_may_follow(self, event_type: str) -> bool:
        return event_type in ("order.arrived", WayAnswered.type, LinkProgress.type)

    def expects_ready(self) -> bool:
        """On the events clock no alarm rings, and this brings the ticks by which a quote is given up."""
        return bool(self._enquiries.enquiries)

    def unanswered(self) -> list[Message]:
        return []

    def orphaned_by(self, plant: PlantSettings, settings: CellSettings | None) -> str | None:
        orders = self.book.open
        if not orders:
            return None
        open_work = f"{len(orders)} open orders, such as {shown(next(iter(orders)))}"
        if not isinstance(settings, DeskSettings):
            return f"it cannot be removed or change its kind while it has {open_work}"
        if plant.time_unit != self.plant.time_unit:
            return f"time_unit cannot change while it has {open_work}, whose durations are in {self.plant.time_unit}"
        return None

    def _handle(self, event: Event, post: Post, received: float) -> bool:
        tracking = Tracking(self.book, post)
        quoting = Quoting(self._enquiries, post, self.settings.answer_s)
        match event:
            case CustomerOrderQuote():
                order = new_order(self.settings, event, self.clock.now, self.clock.unit_seconds)
                quoting.begin(order, event.id, received)
            case OrderEvent():
                return Counter(self.settings, self.book, post).take(event)
            case WayAnswered():
                return tracking.take_answer(event)
            case LinkProgress():
                return tracking.take_progress(event)
            case WayQuoted():
                quoting.take(event, received)
            case Tick():
                quoting.expire(received)
                if event.retell:
                    tracking.retell(event.retell)
        return True
