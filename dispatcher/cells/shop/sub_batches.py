"""The shop's sub-batches, and what each finish has done to them, so that it can be undone."""

from collections.abc import Container
from dataclasses import dataclass, field
from typing import Annotated, cast

from pydantic import BeforeValidator

from dispatcher.cells.shop.lots import Lot, from_released_keys, lot_key, with_released_keys
from dispatcher.cells.shop.orders import ShopOrder
from dispatcher.cells.shop.waits import has_only_waits_left
from dispatcher.floor.recent import remember
from dispatcher.floor.saving import save
from dispatcher.floor.tally import Output
from schemas.routes import Route


@dataclass(slots=True)
class Passage:
    """The sub-batches that a job had, and those that it left."""

    before: list[Lot]
    after: list[Lot]

    @property
    def is_whole(self) -> bool:
        """No piece was lost, gained or left behind."""
        sizes = [[(lot.number, lot.quantity) for lot in lots] for lots in (self.before, self.after)]
        return sizes[0] == sizes[1] and all(
            old.done != new.done for old, new in zip(self.before, self.after, strict=True)
        )


@dataclass
class SubBatches:
    lots: dict[str, Annotated[Lot, BeforeValidator(from_released_keys)]] = field(default_factory=dict)
    # Those of orders that were cancelled lately, by order.
    shelved: dict[str, list[Lot]] = field(default_factory=dict)
    # Those that have only waits left, by key, each with the job that it came from.
    finishing: dict[str, str] = field(default_factory=dict)
    # By job.
    passages: dict[str, Passage] = field(default_factory=dict)

    def save(self) -> dict[str, object]:
        saved = save(self)
        lots = cast(dict[str, dict[str, object]], saved["lots"])
        return saved | {"lots": {key: with_released_keys(lots[key], lot) for key, lot in self.lots.items()}}

    def get(self, order: str, number: int | None) -> Lot | None:
        return self.lots.get(lot_key(order, number))

    def of_order(self, order: str) -> list[Lot]:
        return self.shelved.get(order) or [lot for lot in self.lots.values() if lot.order == order]

    def of_job(self, job: str) -> list[Lot]:
        return [lot for lot in self.lots.values() if job in lot.jobs.values()]

    def add(self, lot: Lot) -> None:
        self.lots[lot.key] = lot

    def remove(self, lot: Lot) -> None:
        self.lots.pop(lot.key, None)

    def split_off(self, order: ShopOrder, lot: Lot, pieces: int) -> Lot:
        """A sub-batch of so many of these pieces: a new one, unless that is all of them."""
        if pieces >= lot.quantity:
            return lot
        part = lot.copy()
        part.number = order.next_lot()
        part.quantity = pieces
        lot.quantity -= pieces
        self.add(part)
        return part

    def shelve(self, order: str) -> None:
        if lots := self.of_order(order):
            remember(self.shelved, order, lots)
        for lot in lots:
            self.remove(lot)

    def unshelve(self, order: str) -> list[Lot]:
        lots = self.shelved.pop(order, [])
        for lot in lots:
            self.add(lot)
        return lots

    def pass_step(
        self, order: ShopOrder, job: str, step: int, at: float, output: Output, share_left: float | None
    ) -> list[Lot]:
        """Takes the job's good pieces through the step, and returns their sub-batches. The others stay or are gone."""
        lots = self.of_job(job)
        passage = Passage(before=[lot.copy() for lot in lots], after=[])
        good = output.good
        returned = output.returned
        passed = []
        for lot in lots:
            del lot.jobs[step]
            room = lot.quantity + (output.extra if lot is lots[0] else 0)
            its_good = min(good, room)
            its_returned = min(returned, room - its_good)
            good -= its_good
            returned -= its_returned
            lot.quantity = its_good + its_returned
            if not lot.quantity:
                self.remove(lot)
                continue
            if its_good:
                lot.left.pop(step, None)
            rest = self.split_off(order, lot, its_returned) if its_returned else None
            if rest and share_left is not None:
                rest.left[step] = share_left
            if its_good:
                lot.done.append(step)
                lot.ended[step] = at
                passed.append(lot)
            passage.after += [each.copy() for each in ([lot] if its_good else []) + ([rest] if rest else [])]
        remember(self.passages, job, passage)
        return passed

    def obstacle_to_undoing(self, order: str, job: str, route: Route, offers: Container[str]) -> str | None:
        if job not in self.passages:
            return "it was finished too long ago, or the steps have been changed since"
        passage = self.passages[job]
        lots = {lot.number: lot for lot in self.of_order(order)}
        for then in passage.after:
            now = lots.get(then.number)
            if now is None and has_only_waits_left(route, then):
                continue
            if now is None or now.quantity != then.quantity or not set(then.done) <= set(now.done):
                return f"sub-batch {then.number} has gone on since; reopen its later steps first"
            started = [each for each in now.jobs.values() if each not in offers and each not in then.jobs.values()]
            if not passage.is_whole and (started or now.done != then.done):
                return f"work on sub-batch {then.number} has gone on since; reopen or pause that first"
        return None

    def undo_step(self, job: str, step: int, open_jobs: Container[str]) -> None:
        passage = self.passages.pop(job)
        if passage.is_whole:
            for then in passage.after:
                lot = self.lots.setdefault(then.key, then)
                lot.done.remove(step)
                lot.ended.pop(step, None)
                lot.jobs[step] = job
            return
        for lot in passage.after:
            self.remove(lot)
        for lot in passage.before:
            lot.jobs = {place: each for place, each in lot.jobs.items() if each == job or each in open_jobs}
            self.add(lot)
