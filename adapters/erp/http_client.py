"""One JSON request to a web service, bounded in time and size."""

import json
import re
import socket
import ssl
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from email.message import Message
from http.client import HTTPConnection, HTTPException, HTTPResponse, HTTPSConnection, IncompleteRead, responses
from threading import Event
from typing import Any
from urllib.parse import quote, unquote_plus, urlencode, urljoin, urlsplit

from adapters.erp.failures import RemoteError
from adapters.erp.json_paths import found_at
from adapters.erp.retrying import asked_wait_s, within
from adapters.erp.secrets import Secrets
from adapters.files.plant_file import PlantFile
from schemas.connections import Connection
from schemas.errors import InputError

LARGEST_ANSWER_BYTES = 32 << 20
_MOST_REDIRECTS = 5
_REDIRECTS = (301, 302, 303, 307, 308)
_REDIRECTS_WITH_BODY = (307, 308)
_GZIP = b"\x1f\x8b"
_LEFT_IN_URLS = "/%:@!$&'()*+,;=?"
# Where Odoo, Frappe, OData, JSON-RPC and RFC 9457 put their words. The rest is often a traceback.
_MESSAGE = "data.message || message || exception || detail || error.data.message || error.message || error"


@dataclass(frozen=True)
class Answer:
    status: int
    headers: Message = field(repr=False)
    content: bytes = field(repr=False)
    url: str = field(repr=False)

    def json(self) -> Any:
        try:
            return json.loads(self.content, parse_constant=_refuse)
        except (ValueError, RecursionError):
            pass
        if self.content.lstrip().startswith(b"<"):
            raise RemoteError("the answer is a web page or XML, not JSON; check the path and the login")
        raise RemoteError("the answer is not JSON, or is cut off" if self.content else "the answer is empty")


def _refuse(constant: str) -> None:
    raise ValueError(constant)


def with_parameters(url: str, parameters: Mapping[str, object]) -> str:
    """They replace any of the same name. What is not text is written as JSON."""
    parts = urlsplit(url)
    kept = [pair for pair in parts.query.split("&") if pair and unquote_plus(pair.partition("=")[0]) not in parameters]
    texts = {name: value if isinstance(value, str) else json.dumps(value) for name, value in parameters.items()}
    query = "&".join(filter(None, [*kept, urlencode(texts, quote_via=quote)]))
    return parts._replace(query=query, fragment="").geturl()


def _site(url: str) -> tuple[str, str, int]:
    parts = urlsplit(url)
    return parts.scheme, parts.hostname or "", parts.port or (443 if parts.scheme == "https" else 80)


class HttpClient:
    """Speaks to the scheme, host and port of `url` and to no other, so no credential can reach another."""

    def __init__(self, file: PlantFile, connection: Connection, stop: Event | None = None) -> None:
        self.secrets = Secrets(file, connection)
        self._connection = connection
        self._url = connection.url or ""
        self._stop = stop or Event()
        self._headers = _standing_headers(connection, self.secrets)
        self._tls = _tls(file, connection) if _site(self._url)[0] == "https" else None

    def url_of(self, path: str, parameters: Mapping[str, object] | None = None) -> str:
        base = urlsplit(self._url)
        route, _, query = path.replace("#", "%23").partition("?")
        route = f"{base.path.rstrip('/')}/{route.lstrip('/')}" if route else base.path
        url = base._replace(path=route, query="&".join(filter(None, (base.query, query)))).geturl()
        return with_parameters(url, parameters or {})

    def linked(self, url: str, link: str) -> str:
        """Where a link in the answer from `url` leads."""
        try:
            target = urljoin(url, link)
            is_ours = _site(target) == _site(self._url)
        except ValueError:
            raise RemoteError("the answer has a link that is no URL") from None
        if not is_ours:
            elsewhere = self.secrets.quoted("{}://{}:{}".format(*_site(target)))
            raise RemoteError(f"the answer leads to {elsewhere}, which is not the site in url, so it is not followed")
        return target

    def send(self, method: str, url: str, body: object = None, headers: Mapping[str, str] | None = None) -> Answer:
        """One attempt, with its redirects. Any status but 2xx is a RemoteError."""
        exchange = _Exchange(self._tls, self._connection.timeout_s)
        sent = self._headers | {name.title(): text for name, text in (headers or {}).items()}
        content = None if body is None else json.dumps(body, allow_nan=False).encode()
        if content is not None:
            sent.setdefault("Content-Type", "application/json")
        request = _Request(method, sent, content)
        place = self.secrets.quoted(f"{method} {url.partition('?')[0]}")
        try:
            answer = within(
                exchange.timeout_s, self._stop, lambda: self._follow(exchange, request, url), exchange.abort
            )
        except RemoteError as error:
            raise error.at(place) from None
        except (OSError, HTTPException, ValueError, zlib.error) as error:
            is_passing = not isinstance(error, ValueError)
            raise RemoteError(f"{place}: {self._cause_of(error)}", is_passing=is_passing) from None
        if not 200 <= answer.status < 300:
            raise self._refusal(answer).at(place)
        return answer

    def require_no_error(self, document: object, path: str) -> None:
        """For services that tell of a failure inside an answer with status 200."""
        if error := found_at(path, document):
            raise RemoteError(f"the answer tells of an error: {self._words_in(error)}")

    def _follow(self, exchange: "_Exchange", request: "_Request", url: str) -> Answer:
        url = self.linked(self._url, url)
        for _ in range(_MOST_REDIRECTS + 1):
            parameter = self._connection.token_parameter
            answer = exchange.ask(request, with_parameters(url, {parameter: self.secrets.token}) if parameter else url)
            if answer.status not in _REDIRECTS or "Location" not in answer.headers:
                return Answer(answer.status, answer.headers, answer.content, url)
            url = self.linked(url, answer.headers["Location"])
            if request.method != "GET" and answer.status not in _REDIRECTS_WITH_BODY:
                route = self.secrets.quoted(urlsplit(url).path)
                raise RemoteError(f"is redirected to {route} without its body", status=answer.status)
        raise RemoteError(f"is redirected more than {_MOST_REDIRECTS} times")

    def _cause_of(self, error: Exception) -> str:
        if isinstance(error, TimeoutError):
            return f"no whole answer within {self._connection.timeout_s:g} s (timeout_s)"
        if isinstance(error, ssl.SSLCertVerificationError):
            return f"the server's certificate is not trusted ({error.verify_message}); see ca_file"
        if isinstance(error, IncompleteRead | zlib.error):
            return "the answer is cut off or damaged"
        if isinstance(error, OSError):
            return self.secrets.quoted(error.strerror or str(error))
        # These errors quote raw bytes, cut short, in which a secret could not be found.
        return "the request cannot be written" if isinstance(error, ValueError) else "the answer is not HTTP"

    def _refusal(self, answer: Answer) -> RemoteError:
        status = answer.status
        try:
            words = self._words_in(answer.json())
        except RemoteError:
            text = self.secrets.scrub(answer.content.decode(errors="replace"))
            title = re.search(r"(?is)<title>(.*?)</title>", text[:10_000])
            words = self.secrets.quoted(title[1] if title else "" if text.lstrip().startswith("<") else text)
        return RemoteError(
            f"{status} {responses.get(status, '')}".strip() + (f": {words}" if words else ""),
            is_passing=status in (408, 425, 429) or (status >= 500 and status not in (501, 505)),
            retry_after_s=asked_wait_s(answer.headers["Retry-After"], answer.headers["Date"]),
            status=status,
        )

    def _words_in(self, error: object) -> str:
        return self.secrets.quoted(found_at(_MESSAGE, error) or error)


def _standing_headers(connection: Connection, secrets: Secrets) -> dict[str, str]:
    headers = {"Accept": "application/json", "Accept-Encoding": "gzip", "User-Agent": "abc-dispatcher"}
    headers |= {name.title(): text for name, text in connection.headers.items()}
    if secrets.login:
        headers["Authorization"] = f"Basic {secrets.login}"
    if secrets.token and not connection.token_parameter:
        if not secrets.token.isascii():
            raise InputError("the token must be ASCII text, to go in a header")
        name = connection.token_header.title()
        usual_prefix = "Bearer" if name == "Authorization" else ""
        prefix = usual_prefix if connection.token_prefix is None else connection.token_prefix
        headers[name] = f"{prefix.strip()} {secrets.token}".strip()
    return headers


def _tls(file: PlantFile, connection: Connection) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=connection.ca_file and file.resolve(connection.ca_file))
    except OSError as error:
        raise InputError(f"ca_file: cannot be loaded: {error.strerror}") from None
    # Python 3.13 refuses the certificates that the usual recipes for a private authority produce.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


@dataclass(frozen=True, repr=False)
class _Request:
    method: str
    headers: dict[str, str]
    content: bytes | None


class _Exchange:
    """The sockets of one attempt, which another thread can break off."""

    def __init__(self, tls: ssl.SSLContext | None, timeout_s: float) -> None:
        self.timeout_s = timeout_s
        self._tls = tls
        self._socket: socket.socket | None = None
        self._is_aborted = False

    def abort(self) -> None:
        self._is_aborted = True
        if self._socket:
            self._socket.shutdown(socket.SHUT_RDWR)

    def ask(self, request: _Request, url: str) -> Answer:
        _, host, port = _site(url)
        parts = urlsplit(url)
        target = quote((parts.path or "/") + (f"?{parts.query}" if parts.query else ""), safe=_LEFT_IN_URLS)
        if self._tls:
            line: HTTPConnection = HTTPSConnection(host, port, timeout=self.timeout_s, context=self._tls)
        else:
            line = HTTPConnection(host, port, timeout=self.timeout_s)
        try:
            line.connect()
            self._socket = line.sock
            if self._is_aborted:
                raise TimeoutError
            line.request(request.method, target, request.content, request.headers)
            with line.getresponse() as response:
                return Answer(response.status, response.headers, _content_of(response), url)
        finally:
            line.close()


def _content_of(response: HTTPResponse) -> bytes:
    content = b"" if (response.length or 0) > LARGEST_ANSWER_BYTES else response.read(LARGEST_ANSWER_BYTES + 1)
    _require_within_limit(len(content) + (response.length or 0))
    if response.length:
        raise IncompleteRead(b"")
    # Told by content, since Tryton's JSON-RPC also labels as gzip what is not.
    return _unpacked(content) if content.startswith(_GZIP) else content


def _unpacked(packed: bytes) -> bytes:
    content = bytearray()
    while packed.startswith(_GZIP):
        member = zlib.decompressobj(zlib.MAX_WBITS | 16)
        content += member.decompress(packed, LARGEST_ANSWER_BYTES + 1 - len(content))
        _require_within_limit(len(content))
        if not member.eof:
            raise IncompleteRead(b"")
        packed = member.unused_data
    return bytes(content)


def _require_within_limit(size: int) -> None:
    if size > LARGEST_ANSWER_BYTES:
        raise RemoteError(f"the answer is larger than the limit of {LARGEST_ANSWER_BYTES >> 20} MiB; use smaller pages")
