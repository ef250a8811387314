"""One import from the command line: it asks the cells, sends the events through the broker, and waits."""

from collections.abc import Mapping

from adapters.cli.console import progress
from adapters.cli.import_report import say, show_difference, show_receipt
from adapters.files.plant_file import PlantFile
from adapters.journal.inquiries import reply_to
from adapters.journal.recorder import rebuild
from adapters.journal.sync.order_batch import Batch, batch_of_arrivals, new_batch_id
from adapters.journal.sync.order_difference import Export
from adapters.journal.sync.order_limits import require_room_for_arrivals
from adapters.journal.sync.order_sync import CancelsMany, Cells, Sync, SyncRules, work_out_sync
from adapters.mqtt.broker import Broker
from adapters.mqtt.command_client import CommandClient
from adapters.mqtt.embedded import BrokerError
from adapters.mqtt.inquirer import Inquirer, NoAnswer, NoDaemon
from adapters.store import history
from adapters.store.database import Store
from schemas.decoding import encode_json
from schemas.errors import InputError, ServiceError
from schemas.imports import Inquiry, Reply


class ImportRun:
    def __init__(self, file: PlantFile, cells: Cells, exports: Mapping[str, Export], inquirer: Inquirer) -> None:
        self._file = file
        self._cells = cells
        self._exports = exports
        self._inquirer = inquirer

    def send_arrivals(self) -> bool:
        """Returns whether none was rejected. Orders that wait for a daemon are not."""
        standings: dict[str, Reply] = {}
        silences: dict[str, NoAnswer] = {}
        batches = {}
        for cell, export in self._exports.items():
            try:
                standings[cell] = self._inquirer.standing(cell, export.names)
            except NoAnswer as silence:
                silences[cell] = silence
            known = standings[cell].orders if cell in standings else {}
            require_room_for_arrivals(cell, self._cells[cell], export.orders, known)
            batches[cell] = batch_of_arrivals(new_batch_id(), export, known)
        self._send(batches)
        none_rejected = True
        for cell, batch in batches.items():
            try:
                if cell in silences:
                    raise silences[cell]
                none_rejected &= self._await_receipt(cell, batch, standings[cell].seq)
            except NoAnswer as silence:
                say(f"Sent {len(batch.events):,} orders to {cell}, but {silence}.")
                say(_fate_after(silence))
        return none_rejected

    def sync(self, rules: SyncRules, *, dry_run: bool) -> bool:
        """Returns whether the cells agree with the export, or in a dry run whether nothing is known to hinder it."""
        sync = work_out_sync(self._exports, self._standings(dry_run=dry_run), self._cells, rules)
        for cell, each in sync.differences.items():
            show_difference(cell, each, self._file.plant.plant.zone)
        batches = _batches_of(sync)
        agree = not sync.has_conflicts
        if dry_run or not batches:
            say("Nothing was sent, since this is a dry run." if dry_run else "Nothing to send.")
            return agree
        self._send(batches)
        for cell, batch in batches.items():
            try:
                agree &= self._await_receipt(cell, batch, sync.since[cell])
            except NoAnswer as silence:
                say(f"Sent {len(batch.events):,} events to {cell}, but {silence}.")
                say(_fate_after(silence))
                agree = False
        return agree

    def _standings(self, *, dry_run: bool) -> dict[str, Reply]:
        standings = {}
        for cell, export in self._exports.items():
            try:
                standings[cell] = self._inquirer.standing(cell, export.names)
            except NoAnswer as silence:
                if dry_run and (standing := self._standing_in_database(cell)):
                    say(f"{cell}: {silence}. This is by {self._file.database}, without what waits at the broker.")
                    standings[cell] = standing
                elif export.names or len(self._exports) == 1:
                    raise ServiceError(
                        f"cell {cell}: {silence}. So it cannot be known which of the file's {len(export.orders):,}"
                        " orders are new or changed, or which to cancel. Nothing was sent. Without --sync,"
                        " orders can be sent while the daemon is away"
                    ) from None
                else:
                    say(f"{cell} is passed over: the file has no orders for it, and {silence}.")
        return standings

    def _standing_in_database(self, cell: str) -> Reply | None:
        if not self._file.database.is_file():
            return None
        with Store.read(self._file.database) as store:
            if cell not in history.cells_in(store):
                return None
            inquiry = Inquiry(id="dry run", open_orders=True, orders=self._exports[cell].names)
            return reply_to(inquiry, store, rebuild(store, cell))

    def _send(self, batches: Mapping[str, Batch]) -> None:
        """Sends nothing if the broker could not take one of the events."""
        messages = [
            (self._file.plant.event_topic(cell, event.type), encode_json(event.payload), event.order)
            for cell, batch in batches.items()
            for event in batch.events
        ]
        broker = Broker.of(self._file)
        with CommandClient(broker) as client, progress("Sending") as advance:
            for topic, payload, order in messages:
                if objection := client.limits.objection(topic, payload.encode()):
                    raise BrokerError(f"cannot send order {order!r} to {broker}: {objection}. Nothing was sent")
            for done, (topic, payload, _) in enumerate(messages, 1):
                client.send(topic, payload)
                advance(done, len(messages))
            client.flush()

    def _await_receipt(self, cell: str, batch: Batch, since: int) -> bool:
        with progress(f"Waiting for {cell}"):
            outcomes = self._inquirer.ask(cell, batch=batch.id, since=since).outcomes
            receipt = batch.receipt(outcomes, self._inquirer.look_up(cell, batch.unanswered(outcomes)))
        heard = self._inquirer.warnings
        warnings = [
            (event.order, reason) for event in batch.events for reason in heard.get(event.payload.get("id", ""), ())
        ]
        show_receipt(cell, receipt, warnings)
        if any("has arrived before" in reason for reasons in receipt.rejected.values() for reason in reasons):
            say("To change orders that the cell has, add --sync.")
        return not receipt.rejected


def _batches_of(sync: Sync) -> dict[str, Batch]:
    try:
        return sync.batches()
    except CancelsMany as refusal:
        raise InputError(f"{refusal}. If the file is whole, add --cancel-many; if it is a part, --no-cancel") from None


def _fate_after(silence: NoAnswer) -> str:
    if isinstance(silence, NoDaemon):
        return "They wait at the broker, which keeps them for a daemon that has connected to it before."
    return "The broker has taken them, and they wait there or in the daemon. Its log will name any that it rejects."
