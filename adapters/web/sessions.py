"""Tells the role from a token, or from the cookie that a login with it has set.

The cookie is signed with the token and kept nowhere else, so it outlasts a restart, and ends when the token changes.
"""

import hmac
from hashlib import sha256
from urllib.parse import quote, unquote

from starlette.requests import Request

from adapters.files.credentials import BoardToken
from adapters.web.roles import Actor, Role

COOKIE = "dispatcher_session"


def cookie_for(token: str, name: str) -> str:
    signature = hmac.new(token.encode(), f"board{name}".encode(), sha256).hexdigest()
    return f"{signature}.{quote(name, safe='')}" if name else signature


def _same(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())


class Sessions:
    def __init__(self, tokens: list[BoardToken]) -> None:
        self._roles = {token.secret: Role[token.role.upper()] for token in tokens}

    @property
    def has_tokens(self) -> bool:
        return bool(self._roles)

    def role_of(self, given: str) -> Role:
        return next((role for token, role in self._roles.items() if _same(given, token)), Role.NOBODY)

    def actor(self, request: Request) -> Actor:
        address = request.client.host if request.client else "unknown"
        if not self.has_tokens:
            return Actor(Role.PLAN, address)
        if role := self.role_of(request.headers.get("authorization", "").removeprefix("Bearer ")):
            return Actor(role, address, has_token=True)
        cookie = request.cookies.get(COOKIE, "")
        name = unquote(cookie.partition(".")[2])
        for token, role in self._roles.items():
            if _same(cookie, cookie_for(token, name)):
                return Actor(role, address, name, has_token=True)
        return Actor(Role.NOBODY, address)
