"""The headings whose role depends on their cells, or on the other columns."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import time

from adapters.files.reading import units, vocabulary
from adapters.files.reading.headings import is_mass, is_time_unit
from adapters.files.reading.meanings import Meaning
from adapters.files.reading.samples import CLOCK, NUMBER, WHOLE, Samples, are_dates, have_digits, mostly

# The role of a column that turns out not to be what its heading suggests.
_NONE = "none"
_REGION = re.compile("[A-Z]{2}")


def in_context(
    meanings: list[Meaning], given: list[Meaning], samples: Samples, roles: Collection[str]
) -> list[Meaning]:
    """The meanings with their roles settled. `given` are those of the columns that the user has chosen."""
    for settle in (_belied, _operation, _line, _time_of_day, _work, _material, _weight, _unit):
        others = sorted([*meanings, *given], key=lambda meaning: meaning.heading.index)
        context = _Context(others, samples, roles)
        meanings = [replace(meaning, role=settle(meaning, context) or meaning.role) for meaning in meanings]
    return meanings


@dataclass(frozen=True)
class _Context:
    # From left to right.
    meanings: list[Meaning]
    samples: Samples
    wanted: Collection[str]

    def has(self, *roles: str) -> bool:
        return any(meaning.role in roles for meaning in self.meanings)

    def cells(self, meaning: Meaning) -> Sequence[object]:
        return self.samples[meaning.heading.index]

    def just_before(self, meaning: Meaning) -> str | None:
        return next((other.role for other in self.meanings if other.heading.index == meaning.heading.index - 1), None)


def _belied(meaning: Meaning, context: _Context) -> str | None:
    """A word with two senses: `Ordered` may be a date, `Delivery` a note's number, and `State` Texas."""
    cells, name = context.cells(meaning), meaning.heading.name
    if not cells or name not in vocabulary.TWO_SENSES:
        return None
    if meaning.role == "status":
        return _NONE if mostly(_REGION, cells) else None
    if meaning.role in ("due", "earliest_start"):
        is_dated = any(are_dates(sample) for sample in context.samples)
        is_plain = not is_dated and meaning.role == "earliest_start" and mostly(NUMBER, cells)
        return None if are_dates(cells) or is_plain else _NONE
    if not have_digits(cells):
        return "unit" if name == "units" else _NONE
    return _NONE if are_dates(cells) else None


def _operation(meaning: Meaning, context: _Context) -> str | None:
    if meaning.role != "operation":
        return None
    return "sequence" if mostly(WHOLE, context.cells(meaning)) else "step_name"


def _line(meaning: Meaning, context: _Context) -> str | None:
    cells = context.cells(meaning)
    if meaning.role == "line" and cells and not mostly(NUMBER, cells):
        return _NONE
    # SAP's Item is the order's line, in tens, beside the Material.
    in_tens = mostly(WHOLE, cells) and all(re.fullmatch(r"0*\d{1,2}0", str(cell)) for cell in cells)
    if meaning.heading.name == "item" and in_tens:
        others = [other for other in context.meanings if other.role in ("part", "material") and other != meaning]
        return "line" if others else None
    return None


def _time_of_day(meaning: Meaning, context: _Context) -> str | None:
    cells = context.cells(meaning)
    is_clock = mostly(CLOCK, cells) or any(isinstance(cell, time) for cell in cells)
    before = context.just_before(meaning)
    is_bare = meaning.heading.name in vocabulary.BARE_TIMES and not meaning.heading.remarks
    if is_bare and is_clock and before in ("due", "earliest_start"):
        others = [other for other in context.meanings if other.role in vocabulary.TIME_ROLES]
        has_work = any(other.heading.name not in vocabulary.BARE_TIMES for other in others)
        return f"{before}_time" if has_work or not context.has("work_centre") else None
    if is_bare and is_clock and meaning.heading.index and are_dates(context.samples[meaning.heading.index - 1]):
        return _NONE
    if meaning.role not in ("due_time", "earliest_start_time"):
        return None
    day = meaning.role.removesuffix("_time")
    if not context.has(day) and not is_clock and meaning.heading.name in ("duetime", "releasetime", "readytime"):
        return day
    if meaning.rank and (is_bare or not is_clock or not context.has(day)):
        return day if not context.has(day) and are_dates(cells) else _NONE
    return None


def _work(meaning: Meaning, context: _Context) -> str | None:
    """Where no row is an operation, the time of all the work is the order's duration."""
    is_whole = meaning.role == "total_time" or (
        meaning.role == "time" and meaning.unsure and not context.has("quantity")
    )
    of_operations = meaning.role in context.wanted and context.has("work_centre", "sequence")
    if is_whole and not of_operations and "duration" in context.wanted and not context.has("duration"):
        return "duration"
    return None


def _material(meaning: Meaning, context: _Context) -> str | None:
    """SAP's Material is what is made."""
    if meaning.role != "material" or not re.search("^material|materialu?$", meaning.heading.name):
        return None
    if context.has("part", "material_quantity") or "part" not in context.wanted:
        return None
    return "part" if "material" not in context.wanted or not context.has("duration") else None


def _weight(meaning: Meaning, context: _Context) -> str | None:
    if meaning.role != "weight" or context.has("penalty", "part", "material"):
        return None
    cells = context.cells(meaning)
    has_unit = meaning.heading.remarks or any(is_mass(str(cell)) for cell in cells)
    has_unit = has_unit or any(
        other.role == "unit" and context.just_before(other) == "weight" for other in context.meanings
    )
    return "penalty" if context.has("duration", "time", "total_time") and not has_unit else None


def _measures_time(text: str) -> bool:
    unit = units.time_unit(text)
    # Alone, an M is a metre.
    return is_time_unit(text) or bool(unit and unit.seconds and (unit.pieces or len(text) > 2))


def _unit(meaning: Meaning, context: _Context) -> str | None:
    """A unit belongs to the column before it, unless its cells say otherwise."""
    if meaning.role != "unit":
        return None
    before = context.just_before(meaning)
    cells = context.cells(meaning)
    of_time = any(map(_measures_time, map(str, cells)))
    if before == "setup" and (of_time or not context.has("quantity")):
        later = [other for other in context.meanings if other.heading.index > meaning.heading.index]
        return "setup_unit" if any(other.role in ("unit", "time_unit") for other in later) else "time_unit"
    if before == "quantity" and not of_time:
        return "quantity_unit"
    if before in ("weight", "material_quantity") and not of_time:
        return None
    if of_time or (before in vocabulary.TIME_ROLES and not context.has("quantity")):
        return "time_unit"
    return "quantity_unit" if context.has("quantity") else None
