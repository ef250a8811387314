"""The form of options under a reading: its fields, and what their text means."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from starlette.datastructures import FormData

from schemas.base import to_name, validated
from schemas.errors import InputError, shown
from schemas.profiles import Profile

NO_PROFILE = "-"


class Option(NamedTuple):
    # The profile's key.
    name: str
    label: str
    # The messages of a reading call it by the command line's name.
    flag: str
    example: str = ""
    # By value, its label. Without any, it is typed.
    values: Mapping[str, str] = {}
    has_lines: bool = False


OPTIONS = (
    Option(
        "date_order", "Dates", "--date-order", values={"dmy": "day first", "mdy": "month first", "ymd": "year first"}
    ),
    Option("decimal", "Decimal mark", "--decimal", values={"point": "point: 1.5", "comma": "comma: 1,5"}),
    Option("hidden_rows", "Hidden rows", "--hidden-rows", values={"skip": "pass over", "read": "read"}),
    Option("sheet", "Sheet", "--sheet", "Orders"),
    Option("encoding", "Encoding", "--encoding", "cp1250"),
    Option("columns", "Columns", "--column", "order=Ref", has_lines=True),
    Option("units", "Units", "--unit", "duration=h", has_lines=True),
    Option("work_centres", "Work centres", "--work-centre", "CNC 3=mills", has_lines=True),
    Option("cells", "Cells' names", "--cell-name", "Hall 2=cutting", has_lines=True),
    Option("where", "Only rows where", "--where", "Plant=1000", has_lines=True),
    Option("info", "Keep as info", "--info", "Customer", has_lines=True),
    Option("closed", "Closed statuses", "--closed", "90", has_lines=True),
    Option("open", "Open statuses", "--open", "Parked", has_lines=True),
)
_OTHER_FIELDS = ("profile", "save_as", "source", "partial", "adopt")
# Where the left side is the export's text, it may hold an equals sign.
_PAIRS: Mapping[str, Callable[[str, str], tuple[str, str, str]]] = {
    "columns": str.partition,
    "units": str.partition,
    "work_centres": str.rpartition,
    "cells": str.rpartition,
}


@dataclass(frozen=True)
class Choices:
    """Kept as typed, so that the form comes back as it was sent, even with a mistake in it."""

    typed: Mapping[str, str] = field(default_factory=dict)

    def __getitem__(self, name: str) -> str:
        return self.typed.get(name, "")

    def lines(self, name: str) -> list[str]:
        return [line.strip() for line in self[name].splitlines() if line.strip()]

    def name(self, key: str, label: str) -> str | None:
        try:
            return to_name(self[key]) if self[key] else None
        except ValueError as error:
            raise InputError(f"{label}: {error}") from None

    def as_profile(self, cell: str) -> Profile:
        settings = {option.name: self._setting(option) for option in OPTIONS if self[option.name]}
        return validated(Profile, settings | {"cell": cell})

    def _setting(self, option: Option) -> object:
        if option.name not in _PAIRS:
            return self.lines(option.name) if option.has_lines else self[option.name]
        pairs: dict[str, str] = {}
        for line in self.lines(option.name):
            key, sign, value = (part.strip() for part in _PAIRS[option.name](line, "="))
            if not sign or not key:
                raise InputError(f"{option.label} ({option.flag}): {shown(line)} must look like {option.example}")
            if pairs.setdefault(key, value) != value:
                raise InputError(f"{option.label} ({option.flag}): {shown(key)} is given twice")
        return pairs


def choices_in(form: FormData) -> Choices:
    """What is picked beside a column of the reading becomes a line of `columns` or `info`."""
    names = (*(option.name for option in OPTIONS), *_OTHER_FIELDS)
    typed = Choices({name: str(form.get(name, "")).strip() for name in names})
    columns, info = typed.lines("columns"), typed.lines("info")
    picks = [str(pick).partition("=")[::2] for pick in form.getlist("pick") if pick]
    for role, heading in picks:
        if role != "info":
            columns = [line for line in columns if not _speaks_of(line, role, heading)]
    filled = {role for role, heading in picks if heading}
    for role, heading in picks:
        if role == "info":
            info.append(heading)
        elif heading or role not in filled:
            columns.append(f"{role}={heading}")
    return Choices({**typed.typed, "columns": "\n".join(columns), "info": "\n".join(dict.fromkeys(info))})


def _speaks_of(line: str, role: str, heading: str) -> bool:
    its_role, _, its_heading = line.partition("=")
    return its_role.strip() == role or (bool(heading) and its_heading.strip() == heading)
