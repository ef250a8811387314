"""Keeps open pages up to date, through server-sent events. `static/live.js` is the other end."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Awaitable, Callable

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from adapters.web.board import Board
from adapters.web.latest import Latest
from adapters.web.roles import Role, actor_of, route

_LOOK_SECONDS = 0.5
_HEARTBEAT_SECONDS = 2.0
_MOST_PARTS_KEPT = 64
# A drawing gives way to a release for at most this long, so that the screens of a busy floor stay live.
_LONGEST_GIVING_WAY_SECONDS = 0.1
_GIVING_WAY_SECONDS = 0.01


def live_route(board: Board, path: str, draw: Callable[[Request], str]) -> Route:
    """Sends what `draw` gives, at once and whenever it changes.

    Screens with the same address and role share one drawing, so `draw` may depend on nothing else in the request.
    """
    drawings: Latest[str] = Latest(_MOST_PARTS_KEPT)
    # Threads share the interpreter evenly, so ten drawings at once would leave a cell an eleventh of it.
    turn = asyncio.Lock()

    async def stream(request: Request) -> Response:
        screen = request.scope["path"], request.scope["query_string"], actor_of(request).role

        def drawing() -> str:
            return drawings.get(screen, board.edition(), lambda: draw(request))

        async def drawing_in_turn() -> str:
            async with turn:
                await _give_way_to_releases(board)
                return await run_in_threadpool(drawing)

        # What cannot be drawn is refused with its own status, which is too late once the stream has begun.
        await drawing_in_turn()
        return StreamingResponse(_messages(board, drawing_in_turn), media_type="text/event-stream")

    return route(path, stream, Role.VIEW)


def editions_route(board: Board) -> Route:
    """For a page that fetches its own data: a text that differs whenever the pages would."""
    return live_route(board, "/live/editions", lambda request: str(hash(board.edition())))


async def _give_way_to_releases(board: Board) -> None:
    deadline = time.monotonic() + _LONGEST_GIVING_WAY_SECONDS
    while time.monotonic() < deadline and any(thread.is_pressed for thread in board.daemon.cell_threads.values()):
        await asyncio.sleep(_GIVING_WAY_SECONDS)


async def _messages(board: Board, drawing: Callable[[], Awaitable[str]]) -> AsyncIterator[str]:
    """A slow browser simply skips the editions that it has missed."""
    edition = None
    shown = None
    last_sent = 0.0
    while not board.closing.is_set():
        latest = board.edition()
        part = shown if latest == edition else await drawing()
        edition = latest
        if part != shown or time.monotonic() - last_sent > _HEARTBEAT_SECONDS:
            yield f"data: {json.dumps(None if part == shown else part)}\n\n"
            shown = part
            last_sent = time.monotonic()
        await asyncio.sleep(_LOOK_SECONDS)
