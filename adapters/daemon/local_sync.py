"""A sync from inside the daemon. It takes the same way through the journal as one from outside, without the broker."""

from collections.abc import Mapping
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING

from adapters.erp.outputs.echoes import without_echoes
from adapters.journal.inquiries import Asked
from adapters.journal.sync.order_batch import Batch, Receipt
from adapters.journal.sync.order_difference import Export
from adapters.journal.sync.order_import import cells_that_take_orders
from adapters.journal.sync.order_limits import require_within_limits
from adapters.journal.sync.order_sync import Sync, SyncRules, work_out_sync
from adapters.store.history import last_seq
from schemas.decoding import encode_json
from schemas.errors import InputError, ServiceError, unknown
from schemas.imports import Inquiry, Reply

if TYPE_CHECKING:
    from adapters.daemon.service import Daemon

_INQUIRY_ID = "local"


class LocalSync:
    """Its methods wait for the cells, so call them from any thread but the daemon's main loop or a cell's."""

    def __init__(self, daemon: "Daemon", wait_s: float = 60.0) -> None:
        self._daemon = daemon
        self._wait_s = wait_s

    def preview(self, exports: Mapping[str, Export], rules: SyncRules, *, only_named: bool = False) -> Sync:
        """Changes nothing. `exports` is by cell. With `only_named`, the cells' other orders are not looked at."""
        cells = cells_that_take_orders(self._daemon.plant)
        standings = {}
        for cell, export in exports.items():
            if cell not in cells:
                raise InputError(unknown("cell that takes orders", cell, cells))
            require_within_limits(cell, cells[cell], export.orders)
            standings[cell] = self._ask(cell, Inquiry(id=_INQUIRY_ID, open_orders=not only_named, orders=export.names))
        store, settings = self._daemon.store, self._daemon.plant.plant
        exports = {cell: without_echoes(store, settings, exports[cell], standings[cell]) for cell in exports}
        return work_out_sync(exports, standings, cells, rules)

    def apply(self, sync: Sync, acted_by: str | None = None) -> dict[str, Receipt]:
        """Returns the answers of the cells that needed any event. Preview again if a person has taken time to agree.

        `acted_by` is journalled as each event's `source`.
        """
        batches = sync.batches()
        for cell, batch in batches.items():
            self._submit(cell, batch, {"source": acted_by} if acted_by else {})
        return {cell: self._receipt(cell, batch, sync.since[cell]) for cell, batch in batches.items()}

    def send(self, cell: str, batch: Batch, acted_by: str) -> dict[int, str]:
        """For events that are not about orders. Returns why any were rejected, by their numbers in the batch."""
        since = last_seq(self._daemon.store)
        self._submit(cell, batch, {"source": acted_by})
        outcomes = self._ask(cell, Inquiry(id=_INQUIRY_ID, batch=batch.id, since=since)).outcomes
        return {number: reason for number, reason in outcomes.items() if reason}

    def _submit(self, cell: str, batch: Batch, signature: Mapping[str, str]) -> None:
        topic = self._daemon.plant.event_topic
        journalled = [
            self._daemon.submit(topic(cell, event.type), encode_json({**event.payload, **signature}).encode())
            for event in batch.events
        ]
        if not journalled[-1].wait(self._wait_s):
            raise ServiceError(f"cell {cell}: the sync's events are still waiting to be written to the database")

    def _receipt(self, cell: str, batch: Batch, since: int) -> Receipt:
        outcomes = self._ask(cell, Inquiry(id=_INQUIRY_ID, batch=batch.id, since=since)).outcomes
        known = self._ask(cell, Inquiry(id=_INQUIRY_ID, orders=batch.unanswered(outcomes))).orders
        return batch.receipt(outcomes, known)

    def _ask(self, cell: str, inquiry: Inquiry) -> Reply:
        thread = self._daemon.cell_threads.get(cell)
        if thread is None:
            raise ServiceError(f"cell {cell} is not running")
        replies: SimpleQueue[Reply] = SimpleQueue()
        thread.ask(Asked(cell, inquiry, after=last_seq(self._daemon.store), on_reply=replies.put))
        try:
            return replies.get(timeout=self._wait_s)
        except Empty:
            trouble = f": {thread.trouble}" if thread.trouble else ""
            raise ServiceError(f"cell {cell} has not answered within {self._wait_s:g} s{trouble}") from None
