"""Who may see the board, and who may act on it.

- A Host header that names some other site is refused, which stops DNS rebinding.
- An action must not come from another site's page.
- Where there is a token, all but `/healthz` and the login need it, as a bearer token or through the login's cookie.
"""

import hmac
import ipaddress
import socket
from collections.abc import Iterable
from hashlib import sha256
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from adapters.web.roles import Actor, Role

COOKIE = "dispatcher_session"
_OPEN_PATHS = ("/healthz", "/login", "/static/board.css")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


def session_for(token: str) -> str:
    return hmac.new(token.encode(), b"board", sha256).hexdigest()


def same(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())


class Guard:
    def __init__(self, app: ASGIApp, token: str | None, host_names: Iterable[str]) -> None:
        self._app = app
        self._token = token
        own = [socket.gethostname()] if token else []
        self._names = {name.lower() for name in ("localhost", *own, *host_names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-store")
            await send(message)

        request = Request(scope)
        scope["actor"] = Actor(Role.PLAN, request.client.host if request.client else "unknown")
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
        if self._token is None or path in _OPEN_PATHS:
            return None
        bearer = headers.get("authorization", "").removeprefix("Bearer ")
        cookie = request.cookies.get(COOKIE, "")
        if same(bearer, self._token) or same(cookie, session_for(self._token)):
            return None
        if request.method == "GET" and "text/html" in headers.get("accept", ""):
            return RedirectResponse("/login", 303)
        return JSONResponse({"error": "the token is missing or wrong"}, 401, {"WWW-Authenticate": "Bearer"})

    def _is_ours(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return "@" not in host and (
                name in self._names or ipaddress.ip_address(name).is_loopback or bool(self._token)
            )
        except ValueError:
            return False
