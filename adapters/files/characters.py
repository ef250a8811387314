"""Names the character that breaks a file but cannot be seen to: what a word processor or a web page leaves in text."""

import json
import re
import unicodedata
from typing import Any

from schemas.decoding import decode_json
from schemas.errors import InputError, character_named

_NOT_PLAIN = re.compile(r"[^\t\r -~]")
_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\]|\\.)*+"|'[^']*+'|#.*""")
_CURLY_QUOTE = re.compile("[\u00ab\u00b4\u00bb\u2018-\u201f\u2032\u2033\uff02\uff07]")
# How far around the place of a fault the character is looked for. A whole file may be one line.
_REACH = 500


def stray_character(line: str, column: int) -> str:
    """What to add to the message of a syntax error at `column`, from 1. Empty if no character is to blame."""
    place = column - 1
    found = _NOT_PLAIN.match(line, place)
    if not found and len(line) <= _REACH:
        found = _NOT_PLAIN.search(_STRING_OR_COMMENT.sub(lambda match: " " * len(match[0]), line))
        # Letters belong in a string, also in one that was never closed.
        if found and found[0].isalpha() and '"' in line[: found.start()]:
            found = None
    if not found and place < len(line) and line[place] != '"':
        found = _CURLY_QUOTE.search(line, max(0, place - _REACH), place)
    if not found and line.count('"') % 2:
        found = _CURLY_QUOTE.search(line)
    if not found:
        return ""
    return f"; column {found.start() + 1} has {character_named(found[0])}: {_remedy(found[0])}"


def decode_json_file(text: str) -> Any:
    """`decode_json`, for text that a person may have typed or pasted."""
    try:
        return decode_json(text)
    except InputError as error:
        raise InputError(f"{error}{stray_character_in_json(text)}") from None


def stray_character_in_json(text: str) -> str:
    try:
        json.loads(text)
    except json.JSONDecodeError as error:
        return stray_character(text.split("\n", error.lineno)[error.lineno - 1], error.colno)
    except (RecursionError, ValueError):
        pass
    return ""


def _remedy(character: str) -> str:
    category = unicodedata.category(character)
    plain = unicodedata.normalize("NFKC", character)
    if _CURLY_QUOTE.match(character):
        return 'type a straight quote (") in place of the curly one'
    if category == "Zs":
        return "type an ordinary space"
    if category == "Pd" or character == "\u2212":
        return "type a plain hyphen (-)"
    if not character.isprintable():
        return "it is invisible, so delete it"
    if plain.isascii():
        return f"type {plain} instead"
    return "type it again in plain letters, or put the name in straight quotes"
