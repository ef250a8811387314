"""The storehouse's answers to what is asked of every cell. It has no orders, machines or releases."""

from typing import cast

from dispatcher.cells.cell import Progress, Proposal
from dispatcher.cells.checkpoints import Checkpoint, carry_on
from dispatcher.cells.storehouse.accounts import Account
from dispatcher.cells.storehouse.planner import LeftOut, StorehousePlanner
from dispatcher.cells.storehouse.shelves import Shelf, Shelves
from dispatcher.colony.effort import Effort
from dispatcher.floor.cautions import Cautions
from dispatcher.floor.clock import Clock
from dispatcher.floor.deliveries import Deliveries, Delivery
from dispatcher.floor.refusal import Refused
from dispatcher.floor.releases import ReleaseIds
from dispatcher.floor.saving import Saved, restore, save_all
from schemas.cells import CellSettings
from schemas.claims import StockClaimed, StockGranted
from schemas.errors import shown, unknown
from schemas.events import Event, StockChanged, StockExpected, Tick
from schemas.messages import Caution, Decision, Message, Plan
from schemas.plant import PlantSettings
from schemas.storehouse import StorehouseSettings
from schemas.views import CellView


class StorehouseCell:
    """See `Cell` for what each public method promises."""

    def __init__(self, name: str, plant: PlantSettings, settings: StorehouseSettings, saved: Saved) -> None:
        self.name = name
        self.plant = plant
        self.settings = settings
        self.clock = Clock.of(plant, saved)
        self.progress = restore(Progress, saved)
        self.shelves = restore(Shelves, saved)
        self.deliveries = restore(Deliveries, saved)
        self._cautions = restore(Cautions, saved)
        # Kept for the day when the cell is given another kind.
        self._release_ids = restore(ReleaseIds, saved, cell=name)
        self._replies: list[Message] = []
        self._fit_to_settings()

    def apply(self, event: Event, received: float) -> list[Message]:
        self._replies = []
        self.progress.take_event(event, received, self.clock, self._handle)
        return self._replies

    def answer(self, event: Event, received: float) -> list[Message]:
        raise TypeError(f"a storehouse takes no {event.type}")

    def note_question(self, event: Event, received: float) -> None:
        raise TypeError(f"a storehouse takes no {event.type}")

    def warnings(self, event: Event) -> list[Caution]:
        return self._cautions.about(event, [], cell=self.name, now=self.clock.now)

    def decide(self, effort: Effort, failure: str | None = None, checkpoint: Checkpoint = carry_on) -> Proposal:
        return StorehousePlanner(self, self.settings, self.shelves, self.deliveries).propose()

    def enact(self, decision: Decision) -> None:
        self.progress.take_decision(decision)
        for notice in decision.notices or ():
            grant = StockGranted.model_validate(notice.payload)
            self.shelves.shelves[grant.material].accounts[notice.to].note_grant(grant)
            self.shelves.grants_sent = grant.version
        for material, shelf in self.shelves.shelves.items():
            left_out = {(cell, order) for cell, order in cast(LeftOut, decision.memory or {}).get(material, ())}
            for cell, account in shelf.accounts.items():
                account.holders = [claim.order for claim in account.claims if (cell, claim.order) not in left_out]

    def save(self) -> dict[str, object]:
        return save_all(self.clock, self.progress, self.shelves, self.deliveries, self._release_ids, self._cautions)

    def view(self, plan: Plan) -> CellView:
        stock = {material: shelf.level for material, shelf in self.shelves.shelves.items()}
        return CellView(name=self.name, kind=self.settings.kind, plan=plan, stock=stock)

    def open_orders(self) -> int:
        return 0

    def waiting(self) -> bool:
        return self.progress.stale

    def circumstances(self) -> object:
        return None

    def decides_before(self, event: Event) -> bool:
        """Claims that are at hand together are weighed together."""
        return not isinstance(event, StockClaimed) and self.clock.would_move_on(event)

    def more_may_follow(self, event_type: str) -> bool:
        return event_type.startswith("stock.")

    def expects_ready(self) -> bool:
        return False

    def unanswered(self) -> list[Message]:
        return []

    def orphaned_by(self, plant: PlantSettings, settings: CellSettings | None) -> str | None:
        return None

    def _fit_to_settings(self) -> None:
        """What a cell held is free once that cell has left the plant."""
        known = self.shelves.shelves
        self.shelves.shelves = {material: known.get(material) or Shelf() for material in self.settings.materials}
        for shelf in self.shelves.shelves.values():
            shelf.accounts = {cell: shelf.accounts.get(cell) or Account() for cell in self.settings.users or ()}
        for material in known.keys() - self.shelves.shelves.keys():
            self.deliveries.replace(material, [])

    def _handle(self, event: Event) -> bool:
        match event:
            case StockChanged():
                self._count(event)
            case StockExpected():
                self._expect(event)
            case StockClaimed():
                return self._hear(event)
            case Tick(retell=str(cell)):
                for shelf in self.shelves.shelves.values():
                    if account := shelf.accounts.get(cell):
                        account.retell = bool(account.version or account.heard)
        return True

    def _shelf(self, material: str) -> Shelf:
        if material not in self.shelves.shelves:
            raise Refused(f"material: {unknown('material', material, self.settings.materials)}")
        return self.shelves.shelves[material]

    def _count(self, event: StockChanged) -> None:
        """A rise uses up the earliest deliveries. The first count is no rise."""
        shelf = self._shelf(event.material)
        before = None if shelf.counted is None else shelf.level
        is_dated = self.clock.stamp(event) is not None
        shelf.count(event.material, event.quantity, self.clock.when(event), is_dated)
        if before is not None and shelf.level > before:
            self.deliveries.receive(event.material, shelf.level - before)

    def _expect(self, event: StockExpected) -> None:
        self._shelf(event.material)
        clock = self.clock
        material = shown(event.material)
        arrives = clock.now if event.arrives is None else event.arrives
        delivery = Delivery(event.quantity, arrives, name=event.delivery, at=clock.stamp(event))
        replaced = self.deliveries.expect(event.material, delivery)
        if not event.quantity and not replaced:
            self._warn(event, f"quantity: 0 withdraws a delivery, but no such delivery of {material} is expected")
        elif event.quantity and arrives <= clock.now:
            self._warn(event, f"arrives: {clock.spoken(arrives)} has passed, so no plan counts on this {material}")

    def _hear(self, event: StockClaimed) -> bool:
        shelf = self._shelf(event.material)
        if (account := shelf.accounts.get(event.sender)) is None:
            raise Refused(f"sender: {unknown('dispatching cell', event.sender, shelf.accounts)}")
        if event.version <= account.heard:
            # A cell that has seen no grant may have begun anew, and learns from the next where the totals stand.
            account.retell |= not event.seen and bool(account.version)
            return account.retell
        for movement in account.hear(event):
            shelf.book(event.sender, movement)
        self.shelves.grants_sent = max(self.shelves.grants_sent, event.seen)
        return True

    def _warn(self, event: Event, reason: str) -> None:
        self._replies.append(Caution(cell=self.name, at=self.clock.now, event=event.type, reason=reason, id=event.id))
