"""What each role may do. Every route names the least role that it needs."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from starlette.middleware import Middleware
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send


class Role(IntEnum):
    """Each has the rights of those before it."""

    NOBODY = 0
    VIEW = 1
    OPERATE = 2
    PLAN = 3


@dataclass(frozen=True)
class Actor:
    role: Role
    address: str

    def may(self, role: str) -> bool:
        """For templates, which offer only what the server would allow."""
        return self.role >= Role[role.upper()]

    @property
    def source(self) -> str:
        """Who acted, as the journal says it."""
        return f"board {self.address}"


def actor_of(request: HTTPConnection) -> Actor:
    actor: Actor = request.scope["actor"]
    return actor


def route(path: str, endpoint: Callable[..., Any], role: Role, methods: Collection[str] = ("GET",)) -> Route:
    return Route(path, endpoint, methods=methods, middleware=[Middleware(RequireRole, role)])


class RequireRole:
    def __init__(self, app: ASGIApp, role: Role) -> None:
        self._app = app
        self.role = role

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if actor_of(HTTPConnection(scope)).role >= self.role:
            await self._app(scope, receive, send)
        else:
            refusal = JSONResponse({"error": f"this needs the {self.role.name.lower()} role"}, 403)
            await refusal(scope, receive, send)
