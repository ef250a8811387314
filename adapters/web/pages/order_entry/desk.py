"""What the form's buttons do. An event is first tried on a private copy, so a mistake never reaches the journal."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from starlette.exceptions import HTTPException

from adapters.journal.impact import Impact, impact_of, replies_to
from adapters.journal.intake import parse_event
from adapters.journal.predecessors import with_arrivals_noted
from adapters.store.records.queries import order_record
from adapters.web.actions import act
from adapters.web.board import Board
from adapters.web.pages.order_entry.editing import OpenOrder, changed_fields, open_order
from adapters.web.pages.order_entry.filling import filled, for_a_copy, remembered_fields
from adapters.web.pages.order_entry.reading import read_fields
from adapters.web.pages.order_entry.refusals import placed
from adapters.web.pages.order_entry.values import FormError, FormValues, Submission
from adapters.web.roles import Actor
from dispatcher.floor.orders import label_of
from dispatcher.floor.refusal import Refused
from schemas.errors import InputError, shown
from schemas.events import OrderEvent
from schemas.messages import Caution, Quote, Withdrawn

_DATES = {"due", "earliest_start"}
_NOTHING_TO_A_QUOTE = {"info", "revenue"}
_UNNAMED_QUOTE = "(no id)"


@dataclass(frozen=True)
class Preview:
    """What the planner should know before confirming."""

    impact: Impact | None = None
    warnings: list[str] = field(default_factory=list)


class Desk:
    """`add`, `edit` and `rush` return a preview if one is called for, and None once the cell has taken the event."""

    def __init__(self, board: Board) -> None:
        self._board = board

    def open_order(self, cell: str, name: str) -> OpenOrder:
        return self._board.consult(cell, open_order, name)

    def copy_of(self, cell: str, name: str) -> FormValues:
        plant = self._board.daemon.plant
        settings = plant.cells[cell]
        fields = self._board.consult(cell, remembered_fields, name) or self._as_recorded(cell, name)
        return filled(for_a_copy(fields, settings), plant.plant, settings)

    def add(self, cell: str, submission: Submission, actor: Actor) -> Preview | None:
        values = submission.values
        fields = self._new_fields(cell, values)
        if self._has_arrived(cell, fields["order"]):
            raise FormError({"order": f"this cell has had an order {shown(fields['order'])} already"})
        with _placing_refusals(values):
            warnings = self._tried(cell, self._event(cell, "order.arrived", fields))
            if warnings and not submission.confirmed:
                return Preview(warnings=warnings)
            self._send(cell, "order.arrived", fields, actor)
        return None

    def quote(self, cell: str, values: FormValues, actor: Actor) -> Quote:
        named = values.model_copy(update={"order": values.order.strip() or _UNNAMED_QUOTE})
        fields = {name: each for name, each in self._new_fields(cell, named).items() if name not in _NOTHING_TO_A_QUOTE}
        with _placing_refusals(values):
            self._event(cell, "order.quote", fields)
            return Quote.model_validate(self._send(cell, "order.quote", fields, actor)["quote"])

    def edit(self, cell: str, submission: Submission, actor: Actor) -> Preview | None:
        with _placing_refusals(submission.values):
            fields = self._board.consult(cell, changed_fields, submission, self._board.now())
            event = self._event(cell, "order.changed", fields)
            warnings = self._tried(cell, event)
            has_new_date = bool(_DATES & fields.keys())
            if (has_new_date or warnings) and not submission.confirmed:
                return Preview(self._impact(cell, event) if has_new_date else None, warnings)
            self._send(cell, "order.changed", fields, actor)
        return None

    def rush(self, cell: str, submission: Submission, actor: Actor) -> Preview | None:
        fields = {"order": submission.opened.order}
        with _placing_refusals(submission.values):
            # The cell would keep a rush for an order that has yet to arrive.
            self.open_order(cell, fields["order"])
            if not submission.confirmed:
                return Preview(self._impact(cell, self._event(cell, "order.rushed", fields)))
            self._send(cell, "order.rushed", fields, actor)
        return None

    def _as_recorded(self, cell: str, name: str) -> dict[str, Any]:
        """A cell remembers only the orders that it closed last."""
        record = self._board.read(lambda store: order_record(store, cell, name))
        if record is None:
            raise InputError(f"this cell knows no order {shown(name)}, so there is nothing to copy")
        return parse_event(self._board.daemon.plant, cell, "order.arrived", record.sent | {"order": name}).given()

    def _new_fields(self, cell: str, values: FormValues) -> dict[str, Any]:
        plant = self._board.daemon.plant
        fields = read_fields(values, FormValues.model_fields, plant.cells[cell].events["order.arrived"], plant.plant)
        return {name: value for name, value in fields.items() if value is not None}

    def _has_arrived(self, cell: str, order: str) -> bool:
        sql = "SELECT 1 FROM seen WHERE cell = ? AND key = ?"
        return self._board.read(lambda store: store.row(sql, cell, f"order {order}")) is not None

    def _event(self, cell: str, event_type: str, fields: Mapping[str, Any]) -> OrderEvent:
        """As the intake would journal it."""
        parsed = parse_event(self._board.daemon.plant, cell, event_type, fields)
        if parsed.unused:
            raise FormError(parsed.unused)
        event = self._board.read(lambda store: with_arrivals_noted(store, cell, parsed))
        assert isinstance(event, OrderEvent)
        return event

    def _tried(self, cell: str, event: OrderEvent) -> list[str]:
        """The warnings that the event calls for. Raises `Refused` if the cell would refuse it."""
        replies = self._board.preview(cell, replies_to, event, self._board.now())
        unknown = self._yet_to_come(cell, event)
        withdrawn = [reply.release for reply in replies if isinstance(reply, Withdrawn)]
        return [
            *(reply.reason for reply in replies if isinstance(reply, Caution)),
            *(f"release {release} has gone out, and will be withdrawn" for release in withdrawn),
            *(f"there is no order {name} yet, so this one will wait for it to come" for name in unknown),
        ]

    def _yet_to_come(self, cell: str, event: OrderEvent) -> list[str]:
        """The orders in its `after` that have not arrived, in words. Of another daemon's cells it cannot tell."""
        after = event.given().get("after", ())
        places = [(cell, each) if isinstance(each, str) else (each.cell, each.order) for each in after]
        return [
            shown(order) if its_cell == cell else label_of(its_cell, shown(order))
            for its_cell, order in places
            if its_cell in self._board.daemon.plant.cells and not self._has_arrived(its_cell, order)
        ]

    def _impact(self, cell: str, event: OrderEvent) -> Impact:
        return self._board.preview(cell, impact_of, event, self._board.now())

    def _send(self, cell: str, event_type: str, fields: Mapping[str, Any], actor: Actor) -> dict[str, object]:
        _, answer = act(self._board, cell=cell, event_type=event_type, fields=dict(fields), actor=actor)
        if answer["status"] == "waiting":
            raise HTTPException(503, "the cell is busy, and will take this as soon as it can. Do not send it again")
        if answer["status"] not in ("accepted", "repeat"):
            raise Refused(str(answer["reason"]))
        return answer


@contextmanager
def _placing_refusals(values: FormValues) -> Iterator[None]:
    try:
        yield
    except (InputError, Refused) as refusal:
        raise placed(str(refusal), values) from None
