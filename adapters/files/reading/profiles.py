"""Profiles: which one a file is read by, the options that it gives, and the profile that a reading makes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from adapters.files.reading.conventions import OBJECTION
from adapters.files.reading.options import ReadingOptions
from adapters.files.reading.reading import Convention, Reading, Refusal
from adapters.files.sheet_formats.grid import Grid
from schemas.base import validated
from schemas.errors import InputError, shown, unknown
from schemas.profiles import Profile

_MARKS = {"point": ".", "comma": ","}
_OPTIONS = {"columns": "--column", "units": "--unit", "work_centres": "--work-centre", "cells": "--cell-name"}
_HEADER_WITHIN = 60
# A file with a smaller share of a profile's headings is another export, even if the cell has no other profile.
_LEAST_SHARE = 0.5


@dataclass(frozen=True)
class Choice:
    name: str | None = None
    # What the user is told of it.
    remark: str | None = None


def choose(
    profiles: Mapping[str, Profile], named: str | None, cell: str | None, grids_by: Callable[[Profile], Sequence[Grid]]
) -> Choice:
    """`grids_by` opens the file with a profile's encoding and sheet."""
    if named is not None:
        if named not in profiles:
            hint = "" if profiles else "; the plant file has none, and --save-profile makes one"
            raise InputError(f"--profile: {unknown('profile', named, profiles)}{hint}")
        return Choice(named, f"Profile {named}")
    candidates = {name: each for name, each in profiles.items() if cell is None or each.cell in (None, cell)}
    missing = {name: _missing(each, grids_by) for name, each in candidates.items()}
    fitting = {name: len(_signs(each)) for name, each in candidates.items() if _signs(each) and not missing[name]}
    if fitting:
        best = [name for name, count in fitting.items() if count == max(fitting.values())]
        best = [name for name in best if cell and candidates[name].cell == cell] or best
        if len(best) > 1:
            raise InputError(f"has the headings of the profiles {', '.join(best)}; choose one with --profile")
        return Choice(best[0], f"Profile {best[0]}, since the file has its headings")
    own = [name for name, each in candidates.items() if each.cell == cell] if cell else []
    if len(only := own or list(candidates)) == 1:
        [name] = only
        if len(missing[name]) <= (1 - _LEAST_SHARE) * len(_signs(candidates[name])):
            whose = f"the only one for {cell}" if cell else "the only one"
            lack = f", though the file has no {', '.join(map(shown, missing[name]))}" if missing[name] else ""
            return Choice(name, f"Profile {name}, since it is {whose}{lack}; --no-profile reads without it")
    if candidates:
        return Choice(None, f"No profile, since the file has not the headings of {' or '.join(candidates)}")
    return Choice()


def overridden(profile: Profile, given: Profile) -> Profile:
    """What is given replaces the profile's setting, or in a table such as `columns` the profile's entry."""
    settings = profile.model_dump()
    for key, value in given.model_dump(exclude_defaults=True).items():
        settings[key] = settings[key] | value if isinstance(value, dict) else value
    for key, opposite in (("closed", given.open), ("open", given.closed)):
        statuses = dict.fromkeys([*getattr(profile, key), *getattr(given, key)])
        settings[key] = [status for status in statuses if status not in opposite or status in getattr(given, key)]
    return validated(Profile, settings)


def options_of(profile: Profile) -> ReadingOptions:
    return ReadingOptions(
        columns=profile.columns,
        units=profile.units,
        date_order=profile.date_order,
        decimal=_MARKS.get(profile.decimal or ""),
        encoding=profile.encoding,
        sheet=profile.sheet,
        where=tuple(profile.where),
        info=tuple(profile.info),
        work_centres=profile.work_centres,
        cells=profile.cells,
        closed=tuple(profile.closed),
        opened=tuple(profile.open),
        hidden_rows=profile.hidden_rows or "skip",
    )


def as_arguments(profile: Profile) -> list[str]:
    """The command line that would say the same."""
    words = []
    for key, setting in profile.model_dump(exclude_defaults=True, exclude={"headings"}).items():
        option = _OPTIONS.get(key, f"--{key.replace('_', '-')}")
        if isinstance(setting, dict):
            setting = [f"{name}={value}" for name, value in setting.items()]
        for value in setting if isinstance(setting, list) else [setting]:
            words += [option, value]
    return words


def require_same_mark(name: str, reading: Reading) -> None:
    """A profile's decimal mark is yesterday's. If the export has changed, 1.500 must not become 1500 by it."""
    for table in reading.tables:
        if table.decimal is not None and (objection := table.decimal.evidence.partition(OBJECTION)[2]):
            reading.faults.append(
                f"{table.file}: profile {name} has a decimal mark, but {objection};"
                " say which is right with --decimal point or --decimal comma"
            )
    if reading.faults:
        raise Refusal(reading)


def learnt(profile: Profile, reading: Reading, grids: Sequence[Grid]) -> Profile:
    """Adds the file's headings, and the conventions that it shows, of which tomorrow's may have no evidence."""
    at_top = _texts_at_top(grids)
    headings = [column.heading for table in reading.tables for column in table.columns]
    headings += [heading for table in reading.tables for heading, _ in table.unused]
    words = {mark: word for word, mark in _MARKS.items()}
    # Ids that have their line today keep it on a day when no order has two.
    lines = {each.role: each.heading for table in reading.tables[:1] for each in table.columns if each.role == "line"}
    found = {
        "columns": lines | profile.columns,
        "headings": [heading for heading in dict.fromkeys(headings) if _plain(heading) in at_top],
        "date_order": profile.date_order or _agreed(table.date_order for table in reading.tables),
        "decimal": profile.decimal or words.get(_agreed(table.decimal for table in reading.tables) or ""),
    }
    return validated(Profile, profile.model_dump() | found)


def _agreed(conventions: Iterable[Convention | None]) -> str | None:
    """What is only assumed, as from the separator, is not kept: tomorrow's file may give reason to doubt it."""
    values = {each.value for each in conventions if each is not None and each.evidence.startswith("shown by")}
    return values.pop() if len(values) == 1 else None


def _signs(profile: Profile) -> list[str]:
    """The headings that a file of this profile has."""
    return profile.headings or [heading for heading in profile.columns.values() if heading]


def _missing(profile: Profile, grids_by: Callable[[Profile], Sequence[Grid]]) -> list[str]:
    try:
        at_top = _texts_at_top(grids_by(profile))
    except InputError:
        at_top = set()
    return [heading for heading in _signs(profile) if _plain(heading) not in at_top]


def _texts_at_top(grids: Sequence[Grid]) -> set[str]:
    return {_plain(cell) for grid in grids for row in grid.rows[:_HEADER_WITHIN] for cell in row if cell} - {""}


def _plain(cell: object) -> str:
    return "".join(str(cell).split()).casefold()
