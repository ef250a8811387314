"""Brings the cells to agree with what a source says."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from adapters.daemon.local_sync import LocalSync
from adapters.erp.source_reading import SourceBook
from adapters.erp.stock_difference import stock_difference
from adapters.erp.stock_memory import note_stock_said, stock_said
from adapters.files.reading.column import listed
from adapters.journal.order_batch import Batch, new_batch_id
from adapters.journal.order_difference import Difference
from adapters.journal.order_sync import SyncRules
from schemas.errors import InputError
from schemas.sources import Source

if TYPE_CHECKING:
    from adapters.daemon.service import Daemon


@dataclass
class Outcome:
    # What keeps a whole cell from agreeing with the source.
    troubles: list[str] = field(default_factory=list)
    # What concerns single rows.
    warnings: list[str] = field(default_factory=list)
    has_rejections: bool = False
    # The orders and the stock events that were sent.
    change_count: int = 0


class SourceSync:
    """Its methods wait for the cells, as those of LocalSync do."""

    def __init__(self, daemon: "Daemon", source: Source) -> None:
        self._store = daemon.store
        self._source = source
        self._local = LocalSync(daemon)
        self._actor = f"source {source.name}"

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
        found = stock_difference(book.stock[cell], stock_said(self._store, name, cell), is_partial=book.is_stock_partial)
        if found.unlisted:
            outcome.warnings.append(f"cell {cell}: no level of {listed(found.unlisted)} is listed, so the last stays")
        if not found.events:
            return
        batch = Batch(new_batch_id(), name)
        for event in found.events:
            batch.add(event.type, event.payload)
        for number, reason in self._local.send(cell, batch, self._actor).items():
            material = batch.events[number].payload["material"]
            found.said.pop(material, None)
            outcome.warnings.append(f"cell {cell} rejected the stock of {material}: {reason}")
            outcome.has_rejections = True
        note_stock_said(self._store, name, cell, found.said)
        outcome.change_count += len(batch.events)

    def _apply_orders(self, book: SourceBook, cell: str, outcome: Outcome) -> None:
        source = self._source
        export = replace(book.exports[cell], partial=source.no_cancel)
        sync = self._local.preview({cell: export}, SyncRules(adopt=source.adopt, cancel_many=source.cancel_many))
        found = sync.differences[cell]
        if why := self._reason_to_hold(book, found):
            outcome.troubles.append(f"cell {cell}: {why}")
            # New and changed orders need not wait for that.
            sync = replace(sync, differences={cell: replace(found, cancelled={})})
        for name, conflict in found.conflicts.items():
            outcome.warnings.append(f"cell {cell}, order {name}: {conflict.replace('--adopt', 'adopt = true')}")
        for name, kept in found.not_emptied.items():
            fields = ", ".join(change.field for change in kept)
            outcome.warnings.append(f"cell {cell}, order {name}: keeps its {fields}, which no event can take away")
        for receipt in self._local.apply(sync, self._actor).values():
            outcome.change_count += len(receipt.accepted) + len(receipt.rejected)
            for name, reasons in receipt.rejected.items():
                outcome.warnings.append(f"cell {cell} rejected order {name}: {'; '.join(reasons)}")
                outcome.has_rejections = True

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
