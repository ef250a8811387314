"""Errors in what a user or a device sent, worded so that they name the place and the cause."""

from collections.abc import Iterable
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


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Says that `name` is not known, and offers the nearest name that is."""
    names = list(known)
    by_lower_case = {each.lower(): each for each in names}
    if nearest := get_close_matches(str(name)[:200].lower(), by_lower_case, n=1):
        return f"unknown {what} {shown(name)}; did you mean {by_lower_case[nearest[0]]!r}?"
    choices = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    return f"unknown {what} {shown(name)}" + (f"; the choices are {choices}" if names else "")


def cause_of(fault: ErrorDetails) -> str:
    if fault["type"] == "value_error":
        return fault["msg"].removeprefix("Value error, ")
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
