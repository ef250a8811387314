"""What each role may do. Every route names the least role that it needs, and so does every type of event."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import HTTPConnection
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

_REPORTS_FROM_THE_FLOOR = ("machine.", "worker.", "job.")


class Role(IntEnum):
    """Each has the rights of those before it."""

    NOBODY = 0
    VIEW = 1
    OPERATE = 2
    PLAN = 3

    @property
    def word(self) -> str:
        return self.name.lower()


class NotAllowed(HTTPException):
    def __init__(self, needed: Role, what: str) -> None:
        super().__init__(403, f"{what} needs the {needed.word} role")
        self.needed = needed


@dataclass(frozen=True)
class Actor:
    role: Role
    address: str
    # As it was typed at the login. Nothing proves it.
    name: str = ""
    # Not so on a board without tokens, where everybody may do everything.
    has_token: bool = False

    def may(self, role: str) -> bool:
        """For templates, which offer only what the server would allow."""
        return self.role >= Role[role.upper()]

    def require(self, role: Role, what: str = "this") -> None:
        if self.role < role:
            raise NotAllowed(role, what)

    @property
    def source(self) -> str:
        """Who acted, as the journal says it. The name comes last, so that it cannot pass for an address or a role."""
        role = f" as {self.role.word}" if self.has_token else ""
        name = f" ({self.name})" if self.name else ""
        return f"board {self.address}{role}{name}"


def actor_of(request: HTTPConnection) -> Actor:
    actor: Actor = request.scope["actor"]
    return actor


def role_for_event(event_type: str) -> Role:
    """A type that is not known here needs the highest role."""
    return Role.OPERATE if event_type.startswith(_REPORTS_FROM_THE_FLOOR) else Role.PLAN


def route(path: str, endpoint: Callable[..., Any], role: Role, methods: Collection[str] = ("GET",)) -> Route:
    return Route(path, endpoint, methods=methods, middleware=[Middleware(RequireRole, role)])


class RequireRole:
    def __init__(self, app: ASGIApp, role: Role) -> None:
        self._app = app
        self.role = role

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        actor_of(HTTPConnection(scope)).require(self.role)
        await self._app(scope, receive, send)
