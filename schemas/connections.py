"""How another system is reached, over HTTP or SQL. Sources and outputs have these keys in common."""

import re
from dataclasses import dataclass
from typing import Annotated, Literal, Self
from urllib.parse import parse_qsl, urlsplit

from pydantic import AfterValidator, Field, model_validator

from schemas.base import Model, Name, Number, Whole
from schemas.errors import shown

_HEADER_NAME = re.compile(r"[-!#$%&'*+.^_`|~0-9A-Za-z]+")
_SECRET_NAME = re.compile(r"(?i)(.*[-_])?(authorization|cookie|password|passwd|pwd|secret|token|api[-_]?key)")
_OUR_HEADERS = ("host", "content-length", "transfer-encoding", "connection", "accept-encoding")
_TOKEN_PLACES = ("token_header", "token_prefix", "token_parameter")
_HTTP_KEYS = ("headers", "token_file", "token_env", "token_credential", *_TOKEN_PLACES, "ca_file")

FilePath = Annotated[str, Field(min_length=1, pattern="^[^\x00]*$")]


@dataclass(frozen=True)
class SecretPlace:
    """`key` is the stem of the three settings, one of which says where the secret is kept."""

    key: str
    path: str | None
    variable: str | None
    credential: str | None

    @property
    def count(self) -> int:
        return sum(place is not None for place in (self.path, self.variable, self.credential))


def _header_name(name: str) -> str:
    if not _HEADER_NAME.fullmatch(name):
        raise ValueError(f"{shown(name)} is not the name of an HTTP header")
    if name.lower() in _OUR_HEADERS:
        raise ValueError(f"the header {name} is set by the dispatcher")
    return name


def _header_text(text: str) -> str:
    if not text.isascii() or not text.isprintable():
        raise ValueError("must be ASCII text on one line")
    return text


def _url(url: str) -> str:
    """No message quotes the URL, since a wrong one may hold a secret."""
    if not re.match(r"[A-Za-z][\w+]*://", url) or not url.isprintable():
        raise ValueError("must start with https://, http:// or a kind of database, such as postgresql:// or sqlite:///")
    if re.match(r"[^/]*//[^/@]*:[^@]*@", url) or re.search(r"(?i)(^|[?&;]|%3B)(pwd|password)(=|%3D)", url):
        raise ValueError("must not hold a password; give one of password_file, password_env and password_credential")
    if not url.lower().startswith(("http:", "https:")):
        return url
    try:
        parts = urlsplit(url)
        has_host = bool(parts.hostname and parts.hostname.encode("idna")) and parts.port != 0
    except ValueError:
        has_host = False
    if not has_host or " " in parts.netloc:
        raise ValueError("needs a host, and a port from 1 to 65535 if it has one")
    if parts.username is not None:
        raise ValueError("must not hold a login; give username")
    for name, _ in parse_qsl(parts.query):
        if _SECRET_NAME.fullmatch(name):
            raise ValueError(
                f"must not hold a secret; give token_parameter = {shown(name)} and token_file or token_env"
            )
    return url


HeaderName = Annotated[str, AfterValidator(_header_name)]
HeaderText = Annotated[str, AfterValidator(_header_text)]


class Connection(Model):
    """The scheme of `url` tells a web service from a database."""

    url: Annotated[str, AfterValidator(_url)] | None = None
    username: Name | None = None
    password_file: FilePath | None = None
    password_env: Name | None = None
    password_credential: Name | None = None
    token_file: FilePath | None = None
    token_env: Name | None = None
    token_credential: Name | None = None
    token_header: HeaderName = "Authorization"
    # The word before the token: "Bearer" in the header Authorization, and none in any other.
    token_prefix: HeaderText | None = None
    # For a service that wants its token in the query, and in no header.
    token_parameter: Name | None = None
    headers: dict[HeaderName, HeaderText] = {}
    ca_file: FilePath | None = None
    timeout_s: Annotated[Number, Field(gt=0, le=3600)] = 30
    retries: Annotated[Whole, Field(le=10)] = 3

    @property
    def protocol(self) -> Literal["http", "sql"] | None:
        if self.url is None:
            return None
        return "http" if self.url.lower().startswith(("http:", "https:")) else "sql"

    @property
    def password(self) -> SecretPlace:
        return SecretPlace("password", self.password_file, self.password_env, self.password_credential)

    @property
    def token(self) -> SecretPlace:
        return SecretPlace("token", self.token_file, self.token_env, self.token_credential)

    def _first_given(self, *keys: str) -> str | None:
        """Told by value, so that settings which were written out whole can be read again."""
        return next((key for key in keys if getattr(self, key) != Connection.model_fields[key].default), None)

    @model_validator(mode="after")
    def _keys_fit_url(self) -> Self:
        if self.url is None and (key := self._first_given(*Connection.model_fields)):
            raise ValueError(f"{key}: has no effect without url")
        if self.protocol == "sql" and (key := self._first_given(*_HTTP_KEYS)):
            raise ValueError(f"{key}: is for HTTP, and url names a database")
        if self.ca_file and not (self.url or "").lower().startswith("https:"):
            raise ValueError("ca_file: needs a url that starts with https://")
        if (self.url or "").startswith("sqlite") and (self.username or self.password.count):
            raise ValueError("an SQLite file has no login, so leave out username and the password")
        return self

    @model_validator(mode="after")
    def _secrets_fit(self) -> Self:
        for secret in (self.password, self.token):
            if secret.count > 1:
                raise ValueError(f"give only one of {secret.key}_file, {secret.key}_env and {secret.key}_credential")
        if not self.token.count and (key := self._first_given(*_TOKEN_PLACES)):
            raise ValueError(f"{key}: has no effect without one of token_file, token_env and token_credential")
        if self.token_parameter and (key := self._first_given("token_header", "token_prefix")):
            raise ValueError(f"{key}: has no effect with token_parameter")
        for name in self.headers:
            if _SECRET_NAME.fullmatch(name):
                raise ValueError(
                    f"headers: {name} is a secret; give token_header = {shown(name)} and token_file or token_env"
                )
        if self.protocol != "http":
            return self
        if (self.username is None) != (not self.password.count):
            raise ValueError("a login is username with one of password_file, password_env and password_credential")
        in_authorization = self.token_header.lower() == "authorization" and not self.token_parameter
        if self.username and self.token.count and in_authorization:
            raise ValueError("a login and a token both need the header Authorization; give one, or a token_header")
        return self
