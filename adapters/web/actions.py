"""An action on the board is an ordinary event that names its source. The answer says what became of it."""

import secrets
import time

from adapters.store import history
from adapters.store.database import Store
from adapters.web.board import Board
from adapters.web.roles import Actor
from schemas.decoding import encode_json
from schemas.errors import InputError

_TIMEOUT_SECONDS = 10.0


def act(board: Board, *, cell: str, event_type: str, fields: object, actor: Actor) -> tuple[int, dict[str, object]]:
    """Returns an HTTP status and a body. It waits until the cell has applied the event."""
    if not isinstance(fields, dict):
        raise InputError("payload: must be a JSON object")
    daemon = board.daemon
    event_id = f"board-{secrets.token_hex(8)}"
    deadline = time.monotonic() + _TIMEOUT_SECONDS
    start = board.read(lambda store: store.rows("SELECT coalesce(max(seq), 0) FROM journal")[0][0])
    payload = encode_json({**fields, "id": event_id, "source": actor.source})
    journalled = daemon.submit(daemon.plant.event_topic(cell, event_type), payload.encode())

    def outcome(store: Store) -> tuple[int, dict[str, object]] | None:
        row = store.row(
            "SELECT seq, status, reason FROM journal WHERE cell = ? AND seq > ? AND id = ?", cell, start, event_id
        )
        if row is None:
            return 200, {"status": "repeat", "reason": "the cell has had this order before"}
        if row["status"] == "rejected":
            return 422, {"status": "rejected", "id": event_id, "reason": row["reason"]}
        if quote := daemon.views.quotes.get(event_id):
            return 200, {
                "status": "accepted",
                "id": event_id,
                "quote": quote.model_dump(mode="json", exclude_none=True),
            }
        applied = history.progress_of(store, cell)[0] >= row["seq"] and event_type != "order.quote"
        return (200, {"status": "accepted", "id": event_id}) if applied else None

    while journalled.wait(deadline - time.monotonic()) and time.monotonic() < deadline:
        if result := board.read(outcome):
            return result
        time.sleep(0.02)
    return 202, {"status": "waiting", "id": event_id, "reason": "not applied yet; it will be once the cell is able"}
