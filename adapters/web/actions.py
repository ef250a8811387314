"""An action on the board is an ordinary event that names its source. The answer says what became of it.

A request's `Idempotency-Key` becomes the event's id. So a request that is sent again books nothing, and gets the answer
that the first one got.
"""

import re
import secrets
import sqlite3
import time
from functools import partial

from starlette.requests import Request

from adapters.store import history
from adapters.store.database import Store
from adapters.web.board import Board
from adapters.web.roles import Actor, role_for_event
from schemas.decoding import decode_payload, encode_json
from schemas.errors import InputError, shown

# An HTTP status and a body.
Answer = tuple[int, dict[str, object]]

TIMEOUT_SECONDS = 10.0
_KEY = re.compile(r"[A-Za-z0-9_.:-]{8,64}")


def key_of(request: Request) -> str:
    """A request that names no key gets a new one."""
    given = request.headers.get("idempotency-key")
    if given is None:
        return _new_key()
    key = given.strip('"')
    if not _KEY.fullmatch(key):
        raise InputError(f"Idempotency-Key: must be 8 to 64 letters, digits or any of _.:-, not {shown(given)}")
    return key


def act(board: Board, *, cell: str, event_type: str, fields: object, actor: Actor, key: str | None = None) -> Answer:
    """Waits until the cell has applied the event."""
    key = key or _new_key()
    actor.require(role_for_event(event_type), shown(event_type))
    if not isinstance(fields, dict):
        raise InputError("payload: must be a JSON object")
    daemon = board.daemon
    deadline = time.monotonic() + TIMEOUT_SECONDS
    entry = partial(journalled_as, cell=cell, key=key)
    if board.read(entry) is None:
        payload = encode_json({**fields, "id": key, "source": actor.source})
        if not daemon.submit(daemon.plant.event_topic(cell, event_type), payload.encode()).wait(TIMEOUT_SECONDS):
            return waiting(key)
    row = board.read(entry)
    if row is None:
        what = "order" if event_type == "order.arrived" else "event"
        return 200, {"status": "repeat", "reason": f"the cell has had this {what} before"}
    if row["type"] != event_type or _own_fields(decode_payload(row["payload"].encode())) != _own_fields(fields):
        return 422, {"status": "rejected", "id": key, "reason": "Idempotency-Key: was used before, for another action"}
    return outcome_of(board, cell, key, deadline)


def outcome_of(board: Board, cell: str, key: str, deadline: float) -> Answer:
    """Waits for what becomes of an event that is in the journal."""
    while (answer := board.read(partial(_outcome, board=board, cell=cell, key=key))) is None:
        if time.monotonic() > deadline:
            return waiting(key)
        time.sleep(0.02)
    return answer


def waiting(key: str) -> Answer:
    return 202, {"status": "waiting", "id": key, "reason": "not applied yet; it will be once the cell is able"}


def journalled_as(store: Store, cell: str, key: str) -> sqlite3.Row | None:
    """The entry with this id. The intake keeps an index of those that it accepted, and rejections are few."""
    columns = "SELECT seq, type, payload, status, reason FROM journal"
    accepted = f"{columns} WHERE seq = (SELECT seq FROM seen WHERE cell = ? AND key = ?)"
    rejected = f"{columns} INDEXED BY journal_rejected WHERE cell = ? AND status = 'rejected' AND id = ?"
    return store.row(accepted, cell, f"event {key}") or store.row(rejected, cell, key)


def _outcome(store: Store, board: Board, cell: str, key: str) -> Answer | None:
    # Read first, so that an entry which the cell rejects meanwhile is not taken for one that it has applied.
    applied = history.progress_of(store, cell)[0]
    row = journalled_as(store, cell, key)
    if row is None:
        return None
    if row["status"] == "rejected":
        return 422, {"status": "rejected", "id": key, "reason": row["reason"]}
    if quote := board.daemon.views.quotes.get(key):
        return 200, {"status": "accepted", "id": key, "quote": quote.model_dump(mode="json", exclude_none=True)}
    if applied >= row["seq"] and row["type"] != "order.quote":
        return 200, {"status": "accepted", "id": key}
    return None


def _new_key() -> str:
    return f"board-{secrets.token_hex(8)}"


def _own_fields(payload: object) -> object:
    """Without those that the board adds."""
    if not isinstance(payload, dict):
        return payload
    return {name: value for name, value in payload.items() if name not in ("id", "source")}
