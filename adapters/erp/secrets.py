"""A connection's secrets, and how they are kept out of everything that is shown or stored."""

import html
import json
import re
from base64 import b64encode
from urllib.parse import quote, quote_plus

from adapters.files.credentials import secret_from
from adapters.files.plant_file import PlantFile
from schemas.connections import Connection, SecretPlace
from schemas.errors import InputError

HIDDEN = "[secret]"
_LONGEST_QUOTATION = 300
_SHORTEST_PART = 8
# A shorter secret may be a word that an order has by chance, such as "admin".
_SHORTEST_IN_DATA = 15


class Secrets:
    """Read when it is made, so that a new client has a token that was replaced."""

    def __init__(self, file: PlantFile, connection: Connection) -> None:
        self.password = _read(file, connection.password)
        self.token = (_read(file, connection.token) or "").strip() or None
        self.login = _base64(f"{connection.username}:{self.password}") if self.password else None
        # A token may be a key and a secret in one, and a server may quote either.
        parts = [part for part in re.split("[: ]", self.token or "") if len(part) >= _SHORTEST_PART]
        secrets = [secret for secret in (self.password, self.token, self.login, *parts) if secret]
        self._anywhere = _pattern_of(secrets)
        self._in_data = _pattern_of([secret for secret in secrets if len(secret) >= _SHORTEST_IN_DATA])

    def scrub(self, text: str) -> str:
        return self._anywhere.sub(HIDDEN, text) if self._anywhere else text

    def scrub_cell(self, text: str) -> str:
        return self._in_data.sub(HIDDEN, text) if self._in_data else text

    def quoted(self, words: object) -> str:
        """Another system's words as one short line. It is cut last, since half a secret would not be found."""
        text = self.scrub(words if isinstance(words, str) else json.dumps(words, ensure_ascii=False, default=str))
        line = " ".join("".join(sign if sign.isprintable() else " " for sign in text[:10_000]).split())
        return line if len(line) <= _LONGEST_QUOTATION else line[: _LONGEST_QUOTATION - 3] + "..."


def _read(file: PlantFile, place: SecretPlace) -> str | None:
    secret = secret_from(file, place.key, path=place.path, variable=place.variable, credential=place.credential)
    if secret is not None and not (secret.strip() and secret.strip().isprintable()):
        raise InputError(f"the {place.key} must be one line of text, and not empty")
    return secret


def _base64(text: str) -> str:
    return b64encode(text.encode()).decode()


def _pattern_of(secrets: list[str]) -> re.Pattern[str] | None:
    spellings = {spelling for secret in secrets for spelling in _spellings(secret)}
    longest_first = sorted(spellings, key=len, reverse=True)
    return re.compile("|".join(map(re.escape, longest_first)), re.IGNORECASE) if secrets else None


def _spellings(secret: str) -> set[str]:
    in_json = {json.dumps(secret, ensure_ascii=is_ascii)[1:-1] for is_ascii in (True, False)}
    in_json |= {text.replace("/", "\\/") for text in in_json}
    in_urls = {quote(secret), quote(secret, safe=""), quote_plus(secret)}
    in_pages = {html.escape(secret), html.escape(secret, quote=False)}
    return {secret, repr(secret)[1:-1], _base64(secret).rstrip("="), *in_json, *in_urls, *in_pages}
