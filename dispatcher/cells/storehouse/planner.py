"""The storehouse's decision: the grants that change, and the plan with its shortage list."""

from dataclasses import dataclass, replace

from dispatcher.cells.cell import Cell, Proposal
from dispatcher.cells.storehouse.accounts import Account
from dispatcher.cells.storehouse.allotment import allot
from dispatcher.cells.storehouse.granting import Offer, offers
from dispatcher.cells.storehouse.shelves import Shelf, Shelves
from dispatcher.cells.storehouse.shortages import shortage_of
from dispatcher.floor.claims import notice_of
from dispatcher.floor.deliveries import Deliveries, Delivery
from dispatcher.floor.stock import ROUNDING
from schemas.claims import StockGranted
from schemas.messages import Decision, Notice
from schemas.storehouse import ExpectedDelivery, MaterialStanding, Shortage, StorehousePlan, StorehouseSettings

# A decision's memory. By material: the cell and the id of each order that gets none of the stock.
LeftOut = dict[str, list[list[str]]]


@dataclass(frozen=True)
class StorehousePlanner:
    cell: Cell
    settings: StorehouseSettings
    shelves: Shelves
    deliveries: Deliveries

    def propose(self) -> Proposal:
        clock = self.cell.clock
        restock_s = self.settings.restock_s
        users = {cell: set(materials) for cell, materials in (self.settings.users or {}).items()}
        left_out: LeftOut = {}
        notices: list[Notice] = []
        standings = []
        shortages = []
        for material, shelf in self.shelves.shelves.items():
            expected = self._expected(material, shelf)
            coming = [Delivery(each.quantity, each.arrives) for each in expected if not each.overdue]
            shares = allot(shelf, coming, clock, restock_s)
            offered = offers(shelf, shares, coming, [cell for cell in users if material in users[cell]])
            after = {cell: replace(account) for cell, account in shelf.accounts.items()}
            for cell, account in after.items():
                if offered[cell].is_news_to(account):
                    grant = self._grant(material, account, offered[cell], number=len(notices) + 1)
                    account.note_grant(grant)
                    notices.append(notice_of(grant, to=cell))
            standings.append(_standing(material, replace(shelf, accounts=after), expected))
            if shortage := shortage_of(material, shelf, shares, coming, clock, restock_s):
                shortages.append(shortage)
                left_out[material] = [[share.cell, share.claim.order] for share in shares if not share.on_hand]
        return self._proposal(notices, left_out, standings, sorted(shortages, key=lambda each: each.runs_out))

    def _expected(self, material: str, shelf: Shelf) -> list[ExpectedDelivery]:
        now = self.cell.clock.now
        bought = [
            ExpectedDelivery(
                quantity=each.quantity, arrives=each.arrives, delivery=each.name, overdue=each.arrives <= now
            )
            for each in self.deliveries.expected.get(material, [])
        ]
        made = [
            ExpectedDelivery(cell=cell, overdue=each.arrives <= now, **dict(each))
            for cell, account in shelf.accounts.items()
            for each in account.making
        ]
        return sorted([*bought, *made], key=lambda each: each.arrives)

    def _grant(self, material: str, account: Account, offer: Offer, number: int) -> StockGranted:
        limit = round(account.taken + offer.amount, 9)
        return StockGranted(
            sender=self.cell.name,
            version=self.shelves.grants_sent + number,
            material=material,
            limit=limit,
            deliveries=offer.deliveries,
            spare=offer.spare,
            why=offer.why,
            confirm=account.ceiling > limit + ROUNDING,
            seen=account.heard,
            taken=account.taken,
            booked=account.booked,
        )

    def _proposal(
        self,
        notices: list[Notice],
        left_out: LeftOut,
        standings: list[MaterialStanding],
        shortages: list[Shortage],
    ) -> Proposal:
        cell = self.cell
        penalty = round(sum(order.penalty for shortage in shortages for order in shortage.orders), 6)
        arrivals = [each.arrives for standing in standings for each in standing.expected if not each.overdue]
        decision = Decision(
            cell=cell.name,
            number=cell.progress.decisions + 1,
            at=cell.clock.now,
            method=self.settings.method,
            seed=0,
            rounds=[],
            objective=penalty,
            objective_name="penalty",
            # From then on a delivery is overdue.
            wake_at=min(arrivals, default=None),
            memory=left_out,
            notices=notices or None,
        )
        plan = StorehousePlan(
            cell=cell.name,
            at=decision.at,
            decision=decision.number,
            last_event=cell.progress.last_event,
            method=decision.method,
            objective=penalty,
            objective_name=decision.objective_name,
            wake_at=decision.wake_at,
            materials=standings,
            shortages=shortages,
        )
        return Proposal(decision, plan)


def _standing(material: str, shelf: Shelf, expected: list[ExpectedDelivery]) -> MaterialStanding:
    accounts = shelf.accounts.items()
    return MaterialStanding(
        material=material,
        level=shelf.level,
        counted=shelf.counted,
        claimed=shelf.claimed,
        granted={cell: account.granted for cell, account in accounts if account.granted},
        recalled={cell: account.recalled for cell, account in accounts if account.recalled},
        expected=expected,
    )
