"""Which column has which role, and why the others have none."""

import re
import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, time, timedelta
from difflib import get_close_matches

from adapters.files.reading import vocabulary
from adapters.files.reading.header import headed
from adapters.files.reading.headings import Heading, is_mass, is_time_unit, plain
from adapters.files.reading.meanings import Meaning, meaning_of
from schemas.errors import shown

_DATE = re.compile(
    r"(?i)\d{1,4}([./-])(\d{1,2}|[a-z]{3})\1\d{1,4}|\b[a-z]{3,9}\.? \d{1,2}, \d{4}|\d [a-z]{3,9}\.? \d{4}"
)
_CLOCK = re.compile(r"(?i)\d{1,2}:\d\d(:\d\d)?( ?[ap]m)?")
_NUMBER = re.compile(r"[-+]?\d[\d.,' ]*")
_CODE = re.compile(r"\S*\d{3}\S*|[^\W\d]\S*\d")
_WHOLE = re.compile(r"\d{1,6}(\.0)?")
_AMOUNT_OF_TIME = re.compile(r"(?i)[\d.,]+ ?(s|min|h|hrs?|std)\.?")
_QUANTITY_WORDS = re.compile("qty|quant|pcs|pieces|count|amount|menge|anzahl|ilosc|qte|cantidad|qta|aantal")
_TIME_WORDS = re.compile("time|dura|hour|hrs|zeit|dauer|czas|temps|duree|tiempo|tempo|tijd")
_WEIGHT_WORDS = re.compile("prio|penal|importance|urgen")

# A column's filled cells in the first rows.
Samples = Sequence[Sequence[object]]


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
    meanings = _in_context([meaning for meaning in found if not meaning.contrary], given, samples, roles)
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


def _in_context(
    meanings: list[Meaning], given: list[Meaning], samples: Samples, roles: Collection[str]
) -> list[Meaning]:
    """Settles the headings whose role depends on their cells, or on the other columns."""
    for settle in (_operation, _line, _time_of_day, _work, _material, _weight, _unit):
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


def _operation(meaning: Meaning, context: _Context) -> str | None:
    if meaning.role != "operation":
        return None
    return "sequence" if _mostly(_WHOLE, context.cells(meaning)) else "step_name"


def _line(meaning: Meaning, context: _Context) -> str | None:
    cells = context.cells(meaning)
    if meaning.role == "line" and cells and not _mostly(_NUMBER, cells):
        return "production line"
    # SAP's Item is the order's line, in tens, beside the Material.
    in_tens = _mostly(_WHOLE, cells) and all(re.fullmatch(r"0*\d{1,2}0", str(cell)) for cell in cells)
    if meaning.heading.name == "item" and in_tens:
        others = [other for other in context.meanings if other.role in ("part", "material") and other != meaning]
        return "line" if others else None
    return None


def _time_of_day(meaning: Meaning, context: _Context) -> str | None:
    cells = context.cells(meaning)
    is_clock = _mostly(_CLOCK, cells) or any(isinstance(cell, time) for cell in cells)
    before = context.just_before(meaning)
    is_bare = meaning.heading.name in vocabulary.BARE_TIMES and not meaning.heading.remarks
    if is_bare and is_clock and before in ("due", "earliest_start"):
        others = [other for other in context.meanings if other.role in vocabulary.TIME_ROLES]
        has_work = any(other.heading.name not in vocabulary.BARE_TIMES for other in others)
        return f"{before}_time" if has_work or not context.has("work_centre") else None
    if meaning.role not in ("due_time", "earliest_start_time"):
        return None
    day = meaning.role.removesuffix("_time")
    if not context.has(day) and not is_clock and meaning.heading.name in ("duetime", "releasetime", "readytime"):
        return day
    if meaning.rank and (is_bare or not is_clock or not context.has(day)):
        return day if not context.has(day) and _are_dates(cells) else "some time"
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


def _unit(meaning: Meaning, context: _Context) -> str | None:
    """A unit belongs to the column before it, unless its cells say otherwise."""
    if meaning.role != "unit":
        return None
    before = context.just_before(meaning)
    cells = context.cells(meaning)
    of_time = any(is_time_unit(str(cell)) for cell in cells)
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


def _choose(
    columns: Columns, rivals: list[Meaning], samples: Samples, hidden: Collection[int], headings: Sequence[Heading]
) -> None:
    role = rivals[0].role

    def counts_rows(meaning: Meaning) -> bool:
        return role == "order" and _counts_rows(samples[meaning.heading.index])

    def standing(meaning: Meaning) -> tuple[object, ...]:
        index = meaning.heading.index
        is_counter = meaning.rank > 1 and counts_rows(meaning)
        return not samples[index], is_counter, meaning.doubt is not None, meaning.rank, index in hidden

    best = min(rivals, key=standing)
    heading, cells = best.heading, samples[best.heading.index]
    columns.roles[role] = heading
    differing = [rival for rival in rivals if samples[rival.heading.index] not in (cells, [])]
    tied = [rival for rival in differing if standing(rival) == standing(best) or (counts_rows(best) and rival.rank < 2)]
    if tied:
        names = " and ".join(shown(each.heading.text) for each in (best, *tied))
        options = " or ".join(_option(role, each.heading, headings) for each in (best, *tied))
        columns.faults.append(f"{names} could each be the {_spoken(role)}; choose with {options}")
    elif best.doubt and role == "quantity":
        columns.faults.append(
            f"{shown(best.doubt)} in the heading {shown(heading.text)} is not understood; "
            f"if that is the quantity to make, add {_option(role, heading, headings)}"
        )
    if heading.index in hidden:
        columns.notes.append(f"the column {shown(heading.text)} is hidden, and is read all the same")
    if counts_rows(best) and best.rank > 1 and len(cells) > 1:
        others = (other for other in headings if _are_codes(samples[other.index]) and not meaning_of(other))
        option = next((_option(role, other, headings) for other in others), "--column order=HEADING")
        columns.notes.append(
            f"{shown(heading.text)} only counts the rows, so the next export may give its ids to other orders; "
            f"if another column has the order's number, add {option}"
        )
    if role == "penalty" and heading.name in vocabulary.WEIGHTS:
        columns.notes.append(f"{shown(heading.text)} is taken as the penalty; if it is a mass, add --column penalty=")
    if best.unsure and role in ("time", "total_time"):
        taken, other = ("one piece", "total_time") if role == "time" else ("the whole quantity", "time")
        columns.notes.append(
            f"{shown(heading.text)} is taken as the time for {taken}; if not, add {_option(other, heading, headings)}"
        )


def _counts_rows(cells: Sequence[object]) -> bool:
    texts = [str(cell).removesuffix(".0").rstrip(".") for cell in cells]
    numbers = [text for text in texts if text.isdigit()]
    if not numbers or len(numbers) < len(texts) - 2:
        return False
    return any(numbers == [str(number) for number in range(first, first + len(numbers))] for first in (0, 1))


def _likeness(heading: Heading, cells: Sequence[object], wanted: Sequence[str], headings: Sequence[Heading]) -> str:
    """What an unknown column seems to hold, and how to have it read if a role of that kind is still free."""
    if not cells:
        return "it is empty"
    words = plain(heading.text)
    near = {name: role for name, (role, rank) in vocabulary.meanings().items() if rank < 2 and role in wanted}
    has_time = any(map(is_time_unit, heading.remarks)) or _TIME_WORDS.search(words)
    has_clock = _mostly(_CLOCK, cells) or isinstance(cells[0], time | timedelta)
    numeric = _mostly(_NUMBER, cells)
    if _are_dates(cells):
        is_start = re.search("start|begin|debut|inicio|inizio|rozpocz", words)
        why, fitting = "it looks like dates", "earliest_start" if is_start else "due"
    elif has_clock or _mostly(_AMOUNT_OF_TIME, cells) or (numeric and has_time):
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


def _are_codes(cells: Sequence[object]) -> bool:
    return _mostly(_CODE, cells) and len(set(cells)) == len(cells) and not _are_dates(cells)


def _are_dates(cells: Sequence[object]) -> bool:
    return 2 * sum(isinstance(cell, date) or bool(_DATE.search(str(cell)[:24])) for cell in cells) > len(cells)


def _mostly(pattern: re.Pattern[str], cells: Sequence[object]) -> bool:
    return 2 * sum(bool(pattern.fullmatch(str(cell))) for cell in cells) > len(cells)


def _spoken(role: str) -> str:
    return {"due": "due date", "time": "time for one piece", "by": "crew"}.get(role, role.replace("_", " "))


def _option(role: str, heading: Heading, headings: Sequence[Heading]) -> str:
    """The option that gives this column the role, ready for a shell."""
    is_unique = heading.text.isprintable() and len(heading.text) < 80 and len(headed(headings, heading.text)) == 1
    return "--column " + shlex.quote(f"{role}={heading.text if is_unique else f'#{heading.index + 1}'}")
