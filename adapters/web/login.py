"""Signing in and out."""

import re
from urllib.parse import parse_qsl, quote, urlencode

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.routing import Route

from adapters.web.board import TEMPLATES
from adapters.web.bodies import read_body
from adapters.web.roles import NotAllowed, Role, actor_of, route
from adapters.web.sessions import COOKIE, Sessions, cookie_for

_LOGIN_SECONDS = 400 * 86_400
_LONGEST_NAME = 40
# A browser reads //x and /\x as another site, and drops tabs and line ends before it looks.
_OWN_ADDRESS = re.compile(r"/(?![/\\])[!-~]*")


def routes(sessions: Sessions) -> list[Route]:
    async def login(request: Request) -> Response:
        if request.method != "POST":
            back = _own(request.query_params.get("next", "/"))
            return _form(request, back, 200) if sessions.has_tokens else RedirectResponse(back, 303)
        fields = dict(parse_qsl((await read_body(request)).decode(errors="replace")))
        back = _own(fields.get("next", "/"))
        token = fields.get("token", "").strip()
        name = " ".join(fields.get("name", "").split())
        if sessions.has_tokens and not sessions.role_of(token):
            return _form(request, back, 401, name=name, fault="That is not one of the board's tokens.")
        if len(name) > _LONGEST_NAME or not name.isprintable():
            return _form(request, back, 400, fault=f"A name has up to {_LONGEST_NAME} printable characters.")
        response = RedirectResponse(back, 303)
        response.set_cookie(
            COOKIE,
            cookie_for(token, name),
            max_age=_LOGIN_SECONDS,
            httponly=True,
            samesite="strict",
            secure=_is_encrypted(request),
        )
        return response

    def logout(request: Request) -> Response:
        response = RedirectResponse("/login", 303)
        response.delete_cookie(COOKIE, httponly=True, samesite="strict", secure=_is_encrypted(request))
        return response

    return [route("/login", login, Role.NOBODY, ["GET", "POST"]), route("/logout", logout, Role.NOBODY, ["POST"])]


def ask_for_token(request: Request) -> Response:
    if not _wants_a_page(request):
        return JSONResponse({"error": "the token is missing or wrong"}, 401, {"WWW-Authenticate": "Bearer"})
    back = _address_of(request)
    return RedirectResponse("/login" if back == "/" else f"/login?{urlencode({'next': back})}", 303)


def ask_for_higher_role(request: Request, refusal: Exception) -> Response:
    assert isinstance(refusal, NotAllowed)
    if not _wants_a_page(request):
        return JSONResponse({"error": refusal.detail}, 403)
    return _form(request, _address_of(request), 403, fault=f"This page needs the {refusal.needed.word} role.")


def _form(request: Request, back: str, status: int, *, name: str = "", fault: str = "") -> Response:
    values = {"actor": actor_of(request), "back": back, "name": name, "fault": fault, "longest_name": _LONGEST_NAME}
    return HTMLResponse(TEMPLATES.render("login.html", **values), status)


def _wants_a_page(request: Request) -> bool:
    return request.method == "GET" and "text/html" in request.headers.get("accept", "")


def _address_of(request: Request) -> str:
    """As the browser sent it, since an id may hold an encoded slash."""
    path, query = request.scope["raw_path"], request.scope["query_string"]
    return quote(path + b"?" + query if query else path, safe="/?&=%+")


def _own(address: str) -> str:
    return address if _OWN_ADDRESS.fullmatch(address) else "/"


def _is_encrypted(request: Request) -> bool:
    """Behind a TLS proxy, only the page's origin shows it."""
    return request.scope["scheme"] == "https" or request.headers.get("origin", "").startswith("https://")
