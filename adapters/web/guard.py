"""Who may see the board, and who may act on it.

- A Host header that names some other site is refused, which stops DNS rebinding.
- An action must not come from another site's page.
- Where there are tokens, all but `/healthz` and the login need one, as a bearer token or through the login's cookie.
  Each route then asks for its own role.
"""

import ipaddress
import socket
from collections.abc import Iterable
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from adapters.web.login import ask_for_token
from adapters.web.roles import Role, actor_of
from adapters.web.sessions import Sessions

_OPEN_PATHS = ("/healthz", "/login", "/logout", "/static/board.css")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


class Guard:
    def __init__(self, app: ASGIApp, sessions: Sessions, host_names: Iterable[str]) -> None:
        self._app = app
        self._sessions = sessions
        own = [socket.gethostname()] if sessions.has_tokens else []
        self._names = {name.lower() for name in ("localhost", *own, *host_names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-store")
            await send(message)

        request = Request(scope)
        scope["actor"] = self._sessions.actor(request)
        await (self._refusal(request) or self._app)(scope, receive, send_with_headers)

    def _refusal(self, request: Request) -> Response | None:
        headers = request.headers
        path = request.scope["path"]
        if not self._is_ours(headers.get("host", "")):
            return JSONResponse({"error": "this Host is not ours; add its name to hosts under [http]"}, 403)
        if request.method not in ("GET", "HEAD"):
            foreign = "origin" in headers and headers["origin"].partition("://")[2] != headers["host"]
            if foreign or headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
                return JSONResponse({"error": "actions from other sites are refused"}, 403)
        if actor_of(request).role is Role.NOBODY and path not in _OPEN_PATHS:
            return ask_for_token(request)
        return None

    def _is_ours(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return "@" not in host and (
                name in self._names or ipaddress.ip_address(name).is_loopback or self._sessions.has_tokens
            )
        except ValueError:
            return False
