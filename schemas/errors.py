"""Errors in what a user or a device sent, worded so that they name the place and the cause."""

import unicodedata
from collections.abc import Iterable, Sized
from difflib import get_close_matches

from pydantic import ValidationError
from pydantic_core import ErrorDetails

_MOST_ERRORS_LISTED = 5
_PLAIN_WORDS = {
    "missing": "is required",
    "model_type": "must be an object with named fields",
    "dict_type": "must be an object with named fields",
    "list_type": "must be a list",
    "tuple_type": "must be a list",
}
# What a field holds, where its name does not say.
_THINGS_IN = {"route": "steps", "after": "predecessors"}


class InputError(ValueError):
    """The input is wrong, and the message says where and why."""


class ServiceError(RuntimeError):
    """Something that we depend on, such as the broker or the disk, has failed."""


class UnknownKeyError(ValueError):
    def __init__(self, key: str, known: Iterable[str]) -> None:
        super().__init__(unknown("key", key, known))
        self.key = key


def shown(value: object) -> str:
    """A value from outside, quoted, cut short and safe to print."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def over_limit(count: int, things: str, limit: int) -> str:
    return f"has {count} {things}; the limit is {limit}"


def character_named(character: str) -> str:
    """For example, "a no-break space (U+00A0)"."""
    name = unicodedata.name(character, "control character").lower()
    return f"{'an' if name[0] in 'aeio' else 'a'} {name} (U+{ord(character):04X})"


def look_alike_in(text: str) -> str:
    """What to add to a message about text that should be plain, if it only seems to be."""
    for character in text[:200]:
        if not character.isascii() and not unicodedata.name(character, "").startswith("LATIN"):
            return f" (it has {character_named(character)})"
    return ""


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Says that `name` is not known, and offers the nearest name that is."""
    names = list(known)
    by_lower_case = {each.lower(): each for each in names}
    if nearest := get_close_matches(str(name)[:200].lower(), by_lower_case, n=1):
        hidden = look_alike_in("".join(sign for sign in str(name)[:200].lower() if sign not in nearest[0]))
        return f"unknown {what} {shown(name)}{hidden}; did you mean {by_lower_case[nearest[0]]!r}?"
    choices = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    return f"unknown {what} {shown(name)}" + (f"; the choices are {choices}" if names else "")


def cause_of(fault: ErrorDetails) -> str:
    if fault["type"] == "value_error":
        return fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "too_long" and isinstance(fault["input"], Sized):
        field = str(fault["loc"][-1]) if fault["loc"] else ""
        things = _THINGS_IN.get(field, field if field.endswith("s") else "entries")
        return over_limit(len(fault["input"]), things, fault["ctx"]["max_length"])
    if fault["type"] == "too_short" and fault["ctx"]["min_length"] == 1:
        return "must not be empty"
    if fault["type"] in _PLAIN_WORDS:
        return _PLAIN_WORDS[fault["type"]]
    return f"{fault['msg'].replace('Input should', 'must')}, not {shown(fault['input'])}"


def describe(error: ValidationError, within: str = "") -> str:
    """One line for a failed validation: each place as a dotted path, with its cause."""
    faults = []
    for fault in error.errors(include_url=False)[:_MOST_ERRORS_LISTED]:
        steps = [step for step in fault["loc"] if step != "[key]"]
        if isinstance(cause_error := fault.get("ctx", {}).get("error"), UnknownKeyError):
            steps.append(cause_error.key)
        place = within + "".join(f"[{step}]" if isinstance(step, int) else f".{shown(step)[1:-1]}" for step in steps)
        cause = cause_of(fault)
        faults.append(f"{place.removeprefix('.')}: {cause}" if place else cause)
    more = error.error_count() - len(faults)
    return "; ".join(faults) + (f"; and {more} more" if more else "")
