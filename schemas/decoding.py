"""Bytes to text and text to JSON, for payloads and files alike."""

import codecs
import json
import re
from typing import Any

from schemas.errors import InputError
from schemas.limits import DEEPEST_NESTING

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LONE_SURROGATE = re.compile("[\ud800-\udfff]")


def encoding_of(start: bytes) -> str:
    """The encoding that a byte-order mark declares, or that zero bytes among the first characters betray."""
    if start.startswith(b'{"'):
        return "utf-8"
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if len(start) >= 4 and start[0] and not start[1] and start[2] and not start[3]:
        return "utf-16-le"
    if len(start) >= 4 and not start[0] and start[1] and not start[2] and start[3]:
        return "utf-16-be"
    return "utf-8"


def decode_payload(payload: bytes) -> Any:
    try:
        # Controllers that send from a fixed-length string pad it with zero bytes.
        return decode_json(payload.decode(encoding_of(payload)).rstrip("\0"))
    except UnicodeDecodeError as error:
        raise InputError(f"not valid UTF-8 (byte {error.start})") from None


def decode_json(text: str) -> Any:
    """NaN passes here, so that the model can name the field that holds it."""
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}" if "\n" in text.strip() else f"column {error.colno}"
        raise InputError(f"not valid JSON: {error.msg} ({place})") from None
    except RecursionError:
        raise InputError(f"nested more than {DEEPEST_NESTING} levels deep") from None
    except ValueError:
        raise InputError("not valid JSON: a number has too many digits") from None
    if text.count("{") + text.count("[") > DEEPEST_NESTING:
        _check_depth(data)
    return data


def encode_json(data: object) -> str:
    """Compact JSON that keeps letters readable and can always be written as UTF-8."""
    text = json.dumps(data, ensure_ascii=False, separators=(",", ":"))
    return _LONE_SURROGATE.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def _check_depth(data: object) -> None:
    level = [data]
    for _ in range(DEEPEST_NESTING + 1):
        nests = [item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list)]
        if not nests:
            return
        level = [item for nest in nests for item in nest]
    raise InputError(f"nested more than {DEEPEST_NESTING} levels deep")
