"""Which column has which role, and why the others have none."""

import re
import shlex
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import time, timedelta
from difflib import get_close_matches

from adapters.files.reading import vocabulary
from adapters.files.reading.context import in_context
from adapters.files.reading.header import headed
from adapters.files.reading.headings import Heading, is_time_unit, plain
from adapters.files.reading.meanings import Meaning, meaning_of
from adapters.files.reading.samples import (
    AMOUNT_OF_TIME,
    CLOCK,
    NUMBER,
    Samples,
    are_codes,
    are_dates,
    counts_rows,
    have_digits,
    mostly,
)
from schemas.errors import shown

_QUANTITY_WORDS = re.compile("qty|quant|pcs|pieces|count|amount|menge|anzahl|ilosc|qte|cantidad|qta|aantal")
_TIME_WORDS = re.compile("time|dura|hour|hrs|zeit|dauer|czas|temps|duree|tiempo|tempo|tijd")
_WEIGHT_WORDS = re.compile("prio|penal|importance|urgen")


@dataclass
class Columns:
    roles: dict[str, Heading] = field(default_factory=dict)
    unused: list[tuple[Heading, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def assign_columns(
    headings: Sequence[Heading],
    samples: Samples,
    roles: Collection[str],
    chosen: Mapping[str, str],
    hidden: Collection[int] = (),
) -> Columns:
    columns = Columns()
    _take_chosen(columns, headings, chosen)
    taken = {heading.index for heading in columns.roles.values()}
    found = [meaning for heading in headings if heading.index not in taken and (meaning := meaning_of(heading))]
    whys = {
        meaning.heading.index: f"with {shown(meaning.contrary)} it is not the {_spoken(meaning.role)}"
        for meaning in found
        if meaning.contrary
    }
    given = [Meaning(heading, role, 0) for role, heading in columns.roles.items()]
    meanings = in_context([meaning for meaning in found if not meaning.contrary], given, samples, roles)
    for role in dict.fromkeys(meaning.role for meaning in meanings):
        rivals = [meaning for meaning in meanings if meaning.role == role]
        if role not in vocabulary.ROLES:
            continue
        if role not in roles:
            why = f"the {_spoken(role)} has no use here"
        elif role in columns.roles:
            why = f"--column gives {shown(columns.roles[role].text)} as the {_spoken(role)}"
        elif chosen.get(role) == "":
            why = f"--column {role}= leaves it out"
        else:
            _choose(columns, rivals, samples, hidden, headings)
            why = f"it could be the {_spoken(role)} too, but {shown(columns.roles[role].text)} is taken"
        for rival in rivals:
            could_be = role in roles and role not in chosen
            whys[rival.heading.index] = why + (f"; see {_option(role, rival.heading, headings)}" if could_be else "")
    used = {heading.index for heading in columns.roles.values()}
    wanted = [role for role in roles if role not in columns.roles]
    for heading in headings:
        if heading.index not in used and (heading.text or samples[heading.index]):
            why = whys.get(heading.index) or _likeness(heading, samples[heading.index], wanted, headings)
            columns.unused.append((heading, f"hidden; {why}" if heading.index in hidden else why))
    columns.roles = dict(sorted(columns.roles.items(), key=lambda each: each[1].index))
    return columns


def _take_chosen(columns: Columns, headings: Sequence[Heading], chosen: Mapping[str, str]) -> None:
    for role, text in chosen.items():
        if not (found := headed(headings, text)):
            continue
        if len(found) > 1:
            options = " or ".join(_option(role, heading, headings) for heading in found)
            columns.faults.append(f"{len(found)} columns are headed {shown(text)}; choose with {options}")
        meaning = meaning_of(found[0])
        columns.roles[role] = meaning.heading if meaning and meaning.role == role and not meaning.contrary else found[0]


def _choose(
    columns: Columns, rivals: list[Meaning], samples: Samples, hidden: Collection[int], headings: Sequence[Heading]
) -> None:
    role = rivals[0].role

    def is_counter(meaning: Meaning) -> bool:
        return role == "order" and counts_rows(samples[meaning.heading.index])

    def standing(meaning: Meaning) -> tuple[object, ...]:
        index = meaning.heading.index
        only_counts = meaning.rank > 1 and is_counter(meaning)
        return not samples[index], only_counts, meaning.doubt is not None, meaning.rank, index in hidden

    best = min(rivals, key=standing)
    heading, cells = best.heading, samples[best.heading.index]
    columns.roles[role] = heading
    differing = [rival for rival in rivals if samples[rival.heading.index] not in (cells, [])]
    # A `Job` in words beside an `ID` in figures may be a description.
    in_words = role == "order" and best.rank > 0 and not have_digits(cells)
    tied = [rival for rival in differing if standing(rival) == standing(best) or (is_counter(best) and rival.rank < 2)]
    tied = tied or [rival for rival in differing if in_words and rival.rank < 3 and not is_counter(rival)]
    if tied:
        names = " and ".join(shown(each.heading.text) for each in (best, *tied))
        options = " or ".join(_option(role, each.heading, headings) for each in (best, *tied))
        columns.faults.append(f"{names} could each be the {_spoken(role)}; choose with {options}")
    elif best.doubt and role == "quantity":
        columns.faults.append(
            f"{shown(best.doubt)} in the heading {shown(heading.text)} is not understood; "
            f"if that is the quantity to make, add {_option(role, heading, headings)}"
        )
    columns.notes += _cautions(best, samples, hidden, headings)


def _cautions(best: Meaning, samples: Samples, hidden: Collection[int], headings: Sequence[Heading]) -> Iterator[str]:
    """What the user should check about a column that is read."""
    role, heading, cells = best.role, best.heading, samples[best.heading.index]
    if role == "due" and heading.name in vocabulary.PLANNED_ENDS:
        yield f"{shown(heading.text)} is taken as the due date; if another column has that, add --column due=HEADING"
    if heading.index in hidden:
        yield f"the column {shown(heading.text)} is hidden, and is read all the same"
    if role == "order" and counts_rows(cells) and best.rank > 1 and len(cells) > 1:
        others = (other for other in headings if are_codes(samples[other.index]) and not meaning_of(other))
        option = next((_option(role, other, headings) for other in others), "--column order=HEADING")
        yield (
            f"{shown(heading.text)} only counts the rows, so the next export may give its ids to other orders; "
            f"if another column has the order's number, add {option}"
        )
    if role == "penalty" and heading.name in vocabulary.WEIGHTS:
        yield (f"{shown(heading.text)} is taken as the penalty; if it is a mass, add --column penalty=")
    if best.unsure and role in ("time", "total_time"):
        taken, other = ("one piece", "total_time") if role == "time" else ("the whole quantity", "time")
        yield (
            f"{shown(heading.text)} is taken as the time for {taken}; if not, add {_option(other, heading, headings)}"
        )


def _likeness(heading: Heading, cells: Sequence[object], wanted: Sequence[str], headings: Sequence[Heading]) -> str:
    """What an unknown column seems to hold, and how to have it read if a role of that kind is still free."""
    if not cells:
        return "it is empty"
    words = plain(heading.text)
    near = {name: role for name, (role, rank) in vocabulary.meanings().items() if rank < 2 and role in wanted}
    has_time = any(map(is_time_unit, heading.remarks)) or _TIME_WORDS.search(words)
    has_clock = mostly(CLOCK, cells) or isinstance(cells[0], time | timedelta)
    numeric = mostly(NUMBER, cells)
    if are_dates(cells):
        is_start = re.search("start|begin|debut|inicio|inizio|rozpocz", words)
        why, fitting = "it looks like dates", "earliest_start" if is_start else "due"
    elif has_clock or mostly(AMOUNT_OF_TIME, cells) or (numeric and has_time):
        why, fitting = "it looks like times", "duration"
    elif numeric and _QUANTITY_WORDS.search(words):
        why, fitting = "it looks like quantities", "quantity"
    elif numeric and heading.name in vocabulary.WEIGHTS:
        why, fitting = "it looks like a mass", "penalty"
    elif numeric and _WEIGHT_WORDS.search(words):
        why, fitting = "it looks like penalties or priorities", "penalty"
    elif close := get_close_matches(heading.name, [name for name in near if name[0] == heading.name[:1]], 1, 0.82):
        why, fitting = "the heading is not known", near[close[0]]
    elif numeric:
        why, fitting = "it holds numbers", ""
    else:
        why, fitting = "the heading is not known" if heading.text else "it has no heading", ""
    if fitting in wanted:
        return f"{why}; if it is the {_spoken(fitting)}, add {_option(fitting, heading, headings)}"
    return why


def _spoken(role: str) -> str:
    return {"due": "due date", "time": "time for one piece", "by": "crew"}.get(role, role.replace("_", " "))


def _option(role: str, heading: Heading, headings: Sequence[Heading]) -> str:
    """The option that gives this column the role, ready for a shell."""
    is_unique = heading.text.isprintable() and len(heading.text) < 80 and len(headed(headings, heading.text)) == 1
    return "--column " + shlex.quote(f"{role}={heading.text if is_unique else f'#{heading.index + 1}'}")
