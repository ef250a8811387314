"""The one cell that releases jobs to machines. It hands each event to the part whose job it is."""

from functools import partial
from typing import Generic

from dispatcher.cells.cell import Cell, Progress, Proposal, search_or_fall_back
from dispatcher.cells.checkpoints import Checkpoint, carry_on
from dispatcher.cells.kinds import KindParts
from dispatcher.cells.link_notices import note_told
from dispatcher.cells.promises import take_aims
from dispatcher.cells.proposals import propose
from dispatcher.cells.quotes import note_question, quote
from dispatcher.cells.views import describe
from dispatcher.cells.way_quotes import quote_for_way
from dispatcher.colony.effort import Effort
from dispatcher.floor.changes import Changes
from dispatcher.floor.claims import Claimant
from dispatcher.floor.corrections import Corrections
from dispatcher.floor.first_edition.reports import FirstEditionReports
from dispatcher.floor.floor import Floor
from dispatcher.floor.forecast import Forecast
from dispatcher.floor.goods_inward import expect_delivery
from dispatcher.floor.handshake import Handshake, Stage, stage_of
from dispatcher.floor.job_reports import JobReports
from dispatcher.floor.ledger import Ledger
from dispatcher.floor.link_desk import LinkDesk
from dispatcher.floor.order_desk import OrderDesk
from dispatcher.floor.orders import Order, OrderT
from dispatcher.floor.proofreading import Proofreader
from dispatcher.floor.refusal import Refused
from dispatcher.floor.roll_call import take_attendance
from dispatcher.floor.saving import save
from dispatcher.floor.way_orders import WayOrders
from schemas.cells import CellSettings, DispatchingSettings
from schemas.claims import StockGranted
from schemas.errors import shown
from schemas.events import (
    ClockTick,
    Event,
    JobEvent,
    JobStarted,
    MachineDown,
    MachineReachable,
    MachineReady,
    MachineUnreachable,
    OrderArrived,
    OrderEvent,
    OrderReworked,
    StockChanged,
    StockExpected,
    Tick,
    WorkerAbsent,
    WorkerPresent,
)
from schemas.links import LinkNeeded, LinkProgress, NoticeEvent
from schemas.messages import Caution, Decision, Message, Notice, Plan, Release, Withdrawn
from schemas.plant import PlantSettings
from schemas.views import CellView
from schemas.ways import WayAsked, WayOrdered


class DispatchingCell(Generic[OrderT]):
    """See `Cell` for what each public method promises."""

    def __init__(self, floor: Floor[OrderT], progress: Progress, kind: KindParts[OrderT]) -> None:
        self.name = floor.cell
        self.plant = floor.plant
        self.clock = floor.clock
        self.floor = floor
        self.progress = progress
        self.kind = kind
        self._ledger = Ledger(floor, kind.catalogue, kind.bookkeeping)
        self._orders = OrderDesk(self._ledger)
        self._links = LinkDesk(self._ledger)
        self._way_orders = WayOrders(floor, self._order_event)
        self._proofreader = Proofreader(floor, kind.catalogue.material_of)
        self._claimant = Claimant(floor, kind.catalogue.material_of)
        self._handshake = Handshake(self._ledger)
        self._reports = FirstEditionReports(self._ledger) if floor.edition == 1 else JobReports(self._ledger)
        self._ledger.forget_unmakeable()

    @property
    def settings(self) -> DispatchingSettings:
        return self.floor.settings

    def apply(self, event: Event, received: float) -> list[Message]:
        self.floor.replies = []
        self.floor.changes = Changes()
        warned = dict(self.floor.cautions.warned)
        try:
            self.progress.take_event(event, received, self.clock, self._take)
        except Refused:
            # Its warnings are not sent, so they are still to be given.
            self.floor.cautions.warned = warned
            raise
        self.floor.replies += self._claimant.after_event()
        if self.plant.shadow:
            return [reply for reply in self.floor.replies if not isinstance(reply, Release | Withdrawn)]
        return self.floor.replies

    def answer(self, event: Event, received: float) -> list[Message]:
        if isinstance(event, WayAsked):
            return [quote_for_way(self.floor, self.kind, self.progress, event, received)]
        assert isinstance(event, OrderEvent)
        return [quote(self.floor, self.kind, self.progress, event, received)]

    def note_question(self, event: Event, received: float) -> None:
        if isinstance(event, OrderEvent):
            note_question(self.floor, self.kind, self.progress, event, received)

    def warnings(self, event: Event) -> list[Caution]:
        if self.floor.edition == 1:
            # None was given then, so none is noted as given.
            return []
        return self.floor.cautions.about(event, self._proofreader.doubts(event), cell=self.name, now=self.clock.now)

    def decide(self, effort: Effort, failure: str | None = None, checkpoint: Checkpoint = carry_on) -> Proposal:
        proposer = partial(propose, self.floor, self.kind, self.progress, checkpoint=checkpoint)
        return search_or_fall_back(self, proposer, self.kind.planner.fallback_rule, effort, failure)

    def enact(self, decision: Decision) -> list[Notice]:
        floor = self.floor
        promises = (decision.promised or {}).items()
        floor.changes = Changes(promises={name: at for name, at in promises if name not in self.progress.promised})
        self.progress.take_decision(decision)
        self.progress.track_record.take_decision(floor, decision)
        take_aims(floor, self.progress, decision)
        for name in self.progress.questions.keys() & floor.book.open.keys():
            del self.progress.questions[name]
        floor.storehouse.note_sent(decision.storehouse)
        note_told(floor, decision.notices or [])
        floor.shadow.advice = dict(decision.advice)
        for alert in decision.alerts:
            floor.jobs.open[alert.release].alerted = True
        for release in decision.releases:
            floor.release_ids.issue()
            self._ledger.hand_out(release)
        return self._claimant.after_decision(decision)

    def save(self) -> dict[str, object]:
        return save(self.progress) | self.floor.save() | self.kind.bookkeeping.save()

    def view(self, plan: Plan) -> CellView:
        return describe(self.floor, self.kind, plan)

    def open_orders(self) -> int:
        return len(self.floor.book.open)

    def waiting(self) -> bool:
        floor = self.floor
        if not self.progress.stale or not floor.book.open:
            return False
        one_is_ready = any(map(floor.is_ready, floor.machines.by_name.values()))
        return one_is_ready and self.kind.pacing.has_room(floor, self.progress.memory)

    def circumstances(self) -> object:
        if not self.kind.pacing.can_confirm(self.floor, self.progress.memory):
            return None
        machines = self.floor.machines.by_name.values()
        return self.floor.book.revision, [(machine.down_since, machine.unreachable) for machine in machines]

    def decides_before(self, event: Event) -> bool:
        if self.clock.would_move_on(event) or (self.plant.shadow and isinstance(event, JobStarted)):
            return True
        # In a log, a release and the news of its start can bear the same time.
        if isinstance(event, JobEvent) and event.release is not None:
            return not self.floor.release_ids.was_issued(event.release)
        if isinstance(event, JobStarted):
            machine = self.floor.machines.by_name.get(event.machine or "")
            return machine is None or machine.ready
        return False

    def more_may_follow(self, event_type: str) -> bool:
        return self.kind.pacing.more_may_follow(self.floor, event_type)

    def expects_ready(self) -> bool:
        return self._handshake.expects_ready()

    def unanswered(self) -> list[Message]:
        held = map(self.floor.job_on, self.floor.machines.by_name.values())
        offers = [job.release for job in held if job and stage_of(self.floor, job) is Stage.OFFERED]
        forecast = Forecast(self.floor, self.kind.bookkeeping)
        return [release for release in offers if forecast.opens(release.machine) <= self.clock.now]

    def orphaned_by(self, plant: PlantSettings, settings: CellSettings | None) -> str | None:
        orders = self.floor.book.open
        if not orders:
            return None
        open_work = f"{len(orders)} open orders, such as {shown(next(iter(orders)))}"
        if not isinstance(settings, DispatchingSettings) or type(settings) is not type(self.settings):
            return f"it cannot be removed or change its kind while it has {open_work}"
        if plant.time_unit != self.plant.time_unit:
            return f"time_unit cannot change while it has {open_work}, whose durations are in {self.plant.time_unit}"
        for job in self.floor.jobs.open.values():
            if job.release.machine not in settings.machines and not job.outside:
                return f"machine {job.release.machine!r} cannot be removed while it has release {job.id}"
        return self.kind.catalogue.orphaned_by(self.floor, settings)

    def _take(self, event: Event) -> bool:
        matters = self._handle(event)
        if not isinstance(event, NoticeEvent):
            self.floor.links.exchanges = 0
        return self._ledger.catch_up() or matters

    def _handle(self, event: Event) -> bool:
        match event:
            case MachineReady():
                return self._handshake.ready(event)
            case MachineDown():
                return self._handshake.down(event)
            case MachineUnreachable():
                return self._handshake.unreachable(event)
            case MachineReachable():
                return self._handshake.reachable(event)
            case JobEvent():
                return self._reports.take(event)
            case OrderReworked():
                return Corrections(self._ledger).rework(event)
            case OrderEvent():
                return self._order_event(event)
            case LinkNeeded():
                return self._links.needed(event)
            case LinkProgress():
                return self._links.progress(event)
            case WayOrdered():
                return self._way_orders.take(event)
            case StockChanged():
                return self._ledger.count_stock(event.material, event.quantity, self.clock.stamp(event))
            case StockExpected():
                return expect_delivery(self.floor, event)
            case StockGranted():
                return self.floor.grants.receive(self.floor.stock, event)
            case WorkerAbsent() | WorkerPresent():
                return take_attendance(self._ledger, event)
            case Tick():
                return self._tick(event)
            case ClockTick():
                return True
        raise TypeError(f"no part takes {event.type}")

    def _order_event(self, event: OrderEvent) -> bool:
        if isinstance(event, OrderArrived):
            self._way_orders.require_not_placed(event.order)
        matters = self._orders.handlers[event.type](event)
        if matters and (order := self.floor.book.open.get(event.order)):
            self.progress.track_record.note(order, is_new=event.type == "order.arrived")
        return matters

    def _tick(self, tick: Tick) -> bool:
        if tick.reannounce:
            self.floor.replies += self.unanswered()
        if tick.impatient:
            self._handshake.stop_expecting_ready()
        if tick.away is not None:
            is_news = self.floor.links.note_away(tick.away)
            if is_news:
                self.floor.book.revision += 1
            return is_news
        if tick.retell is not None:
            self._way_orders.retell(tick.retell)
            self.floor.grants.tell_again(tick.retell)
            return self.floor.links.retell(tick.retell)
        return not tick.reannounce


def floor_of(cell: Cell) -> Floor[Order]:
    """The floor of a cell that is known to dispatch, for those who only read it."""
    if not isinstance(cell, DispatchingCell):
        raise TypeError(f"cell {cell.name} releases no jobs")
    return cell.floor
