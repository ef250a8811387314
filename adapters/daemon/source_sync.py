"""Brings the cells to agree with what a source says."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeVar

from adapters.daemon.local_sync import LocalSync
from adapters.erp.sources.reading import SourceBook
from adapters.erp.sources.rejections import Rejections
from adapters.erp.sources.stock_difference import stock_difference
from adapters.erp.sources.stock_memory import note_stock_said, stock_said
from adapters.erp.sources.synced_export import SyncedExport
from adapters.files.reading.column import listed
from adapters.journal.sync.order_batch import Batch, new_batch_id
from adapters.journal.sync.order_difference import Difference, Export
from adapters.journal.sync.order_sync import Sync, SyncRules
from schemas.errors import InputError
from schemas.sources import Source

if TYPE_CHECKING:
    from adapters.daemon.service import Daemon

_Value = TypeVar("_Value")


@dataclass
class Outcome:
    # What keeps a whole cell from agreeing with the source.
    troubles: list[str] = field(default_factory=list)
    # What concerns single rows.
    warnings: list[str] = field(default_factory=list)
    # The orders and the stock events that were sent.
    change_count: int = 0


class SourceSync:
    """Its methods wait for the cells, as those of LocalSync do."""

    def __init__(self, daemon: "Daemon", source: Source) -> None:
        self._store = daemon.store
        self._source = source
        self._local = LocalSync(daemon)
        self._actor = f"source {source.name}"
        # By cell.
        self._synced: dict[str, SyncedExport] = {}
        self._rejected_orders: dict[str, Rejections] = defaultdict(Rejections)
        self._rejected_stock: dict[str, Rejections] = defaultdict(Rejections)

    def apply(self, book: SourceBook) -> Outcome:
        """Stock goes first, since a material that was never reported is taken to be there."""
        outcome = Outcome(warnings=list(book.bad_rows))
        for cell in book.stock:
            self._apply_stock(book, cell, outcome)
        for cell in book.exports:
            try:
                self._apply_orders(book, cell, outcome)
            except InputError as error:
                outcome.troubles.append(str(error))
        return outcome

    def _apply_stock(self, book: SourceBook, cell: str, outcome: Outcome) -> None:
        name = self._source.name
        rejected = self._rejected_stock[cell]
        rejected.keep_those_of(book.stock[cell])
        today = {material: each for material, each in book.stock[cell].items() if material not in rejected}
        found = stock_difference(today, stock_said(self._store, name, cell), is_partial=book.is_stock_partial)
        if found.events:
            batch = Batch(new_batch_id(), name)
            for event in found.events:
                batch.add(event.type, event.payload)
            for number, reason in self._local.send(cell, batch, self._actor).items():
                material = batch.events[number].payload["material"]
                rejected.add(material, today[material], reason, may_pass=False)
            note_stock_said(self._store, name, cell, _without(found.said, rejected))
            outcome.change_count += len(batch.events)
        if found.unlisted:
            outcome.warnings.append(f"cell {cell}: no level of {listed(found.unlisted)} is listed, so the last stays")
        outcome.warnings += [f"cell {cell} rejected the stock of {each}: {why}" for each, why in rejected.reasons()]

    def _apply_orders(self, book: SourceBook, cell: str, outcome: Outcome) -> None:
        export = replace(book.exports[cell], partial=self._source.no_cancel)
        sync = self._preview(cell, export)
        found = sync.differences[cell]
        if why := self._reason_to_hold(book, found):
            outcome.troubles.append(f"cell {cell}: {why}")
            # New and changed orders need not wait for that.
            found = replace(found, cancelled={})
        orders = {order["order"]: order for order in export.orders}
        rejected = self._rejected_orders[cell]
        pending = [*found.new, *found.returning, *found.changed, *found.cancelled, *found.resumed, *found.adopted]
        rejected.keep_those_of({name: orders.get(name) for name in pending})
        # The guard has judged all the cancellations.
        sync = replace(sync, differences={cell: _less(found, rejected)}, rules=replace(sync.rules, cancel_many=True))
        for receipt in self._local.apply(sync, self._actor).values():
            outcome.change_count += len(receipt.accepted) + len(receipt.rejected)
            for name, reasons in receipt.rejected.items():
                rejected.add(name, orders.get(name), "; ".join(reasons), may_pass=name not in found.changed)
        outcome.warnings += [f"cell {cell} rejected order {name}: {why}" for name, why in rejected.reasons()]
        outcome.warnings += [f"cell {cell}, {remark}" for remark in _remarks(found)]
        if not why:
            unsettled = {*found.conflicts, *found.not_emptied, *(name for name, _ in rejected.reasons())}
            self._synced[cell] = SyncedExport(export, unsettled)

    def _preview(self, cell: str, export: Export) -> Sync:
        """A cell releases nothing while it lists its orders, so it is asked only for those whose rows have changed."""
        rules = SyncRules(adopt=self._source.adopt)
        if last := self._synced.pop(cell, None):
            sync = self._local.preview({cell: last.news_in(export)}, rules, only_named=True)
            if not sync.differences[cell].cancelled:
                return sync
        # The guard weighs cancellations against all the source's open orders.
        return self._local.preview({cell: export}, rules)

    def _reason_to_hold(self, book: SourceBook, found: Difference) -> str | None:
        if not found.cancelled:
            return None
        share = f"{len(found.cancelled):,} of its {found.open_of_source:,} open orders ({listed(found.cancelled)})"
        if book.doubt:
            return f"{book.doubt}, so {share} are not cancelled. If they are gone, cancel them on the board"
        if found.cancels_many and not self._source.cancel_many:
            return (
                f"the answer would cancel {share}, as if it were cut off, so none is cancelled."
                " If it is whole, cancel them on the board, or give the source cancel_many = true and reload"
            )
        return None


def _without(by_name: Mapping[str, _Value], names: Container[str]) -> dict[str, _Value]:
    return {name: value for name, value in by_name.items() if name not in names}


def _less(found: Difference, names: Container[str]) -> Difference:
    """With no event for these orders."""
    return replace(
        found,
        new=_without(found.new, names),
        adopted=_without(found.adopted, names),
        resumed=[name for name in found.resumed if name not in names],
        returning=_without(found.returning, names),
        changed=_without(found.changed, names),
        cancelled=_without(found.cancelled, names),
    )


def _remarks(found: Difference) -> Iterator[str]:
    for name, conflict in found.conflicts.items():
        yield f"order {name}: {conflict.replace('--adopt', 'adopt = true')}"
    for name, kept in found.not_emptied.items():
        yield f"order {name}: keeps its {', '.join(change.field for change in kept)}, which no event can take away"
