"""Finding the header among a grid's first rows. It may have two lines, and a row of units under it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

from adapters.files.reading.headings import Heading, heading_of, is_unit, plain, tidy
from adapters.files.reading.meanings import meaning_of
from adapters.files.reading.vocabulary import CONTRARY

HEADER_WITHIN = 100
_RULER = re.compile(r"[-=_+*~.:|\s\u2013\u2014\u2500-\u257f]+")
_NAMING_ROLES = ("order", "part", "work_centre", "operation", "step_name", "material", "status")
_NO_UNIT = ("", "unit", "units", "einheit", "jednostka", "unite", "unidad", "unita", "eenheid", "text", "id", "no")

Rows = Sequence[Sequence[object]]


@dataclass(frozen=True)
class Header:
    # Indexes into the grid's rows: its first line, and the row after its last.
    start: int
    end: int
    headings: list[Heading]
    # The first column of each role that it names.
    roles: dict[str, int]
    # The index of its row of units.
    units_at: int | None = None


def find_header(rows: Rows, chosen: Mapping[str, str]) -> Header | None:
    """The header that names the most roles, or that of an earlier block of orders."""
    filled = islice((at for at, row in enumerate(rows) if row), HEADER_WITHIN)
    headers = [header for at in filled if (header := header_at(rows, at, chosen))]
    if not headers:
        return None
    best = max(headers, key=lambda header: ("order" in header.roles, len(header.roles)))
    for header in headers:
        if header.end < best.start and "order" in header.roles and _heads_a_block(rows, header, best.start):
            return header
    return best


def _heads_a_block(rows: Rows, header: Header, end: int) -> bool:
    labels = any(heading.text.endswith(":") for heading in header.headings)
    between = (row for row in rows[header.end : end] if sum(tidy(cell) is not None for cell in row) > 1)
    return is_wordy(rows[header.start]) and not labels and not all(map(is_wordy, between))


def header_at(rows: Rows, at: int, chosen: Mapping[str, str]) -> Header | None:
    """The header that begins in this row, if one does."""
    header = _header(at, at + 1, [heading_of(*each) for each in enumerate(rows[at])], chosen)
    below = rows[at + 1] if at + 1 < len(rows) else []
    if below and is_wordy(rows[at]) and is_wordy(below) and not is_ruler(below):
        header = _with_second_line(header, below, chosen)
    if len(header.roles) < 2:
        return None
    return _with_units(header, rows)


def _header(start: int, end: int, headings: list[Heading], chosen: Mapping[str, str]) -> Header:
    while headings and not headings[-1].text:
        headings.pop()
    roles = {role: found[0].index for role, text in chosen.items() if (found := headed(headings, text))}
    # A place is there in every row, so it does not show that this one is the header.
    if not is_wordy(heading.text for heading in headings):
        roles = {role: index for role, index in roles.items() if not _place(chosen[role])}
    taken = set(roles.values())
    for heading in headings:
        if heading.text and heading.index not in taken and (meaning := meaning_of(heading)):
            roles.setdefault(meaning.role, heading.index)
    return Header(start, end, headings, roles)


def _with_second_line(upper: Header, below: Sequence[object], chosen: Mapping[str, str]) -> Header:
    lower = _header(upper.end, upper.end + 1, [heading_of(*each) for each in enumerate(below)], chosen)
    if _are_units(upper, below) or sum(bool(heading.text) for heading in upper.headings) < 2:
        return upper
    headings = []
    joined = 0
    spanning = ""
    for index, pair in enumerate(zip_longest(upper.headings, lower.headings)):
        top, bottom = (heading.text if heading else "" for heading in pair)
        # A merged cell has its text in its first column only.
        spanning = top or spanning
        both = heading_of(index, f"{spanning} {bottom}")
        if not bottom:
            headings.append(heading_of(index, top))
        elif spanning and (meaning_of(both) or any(plain(both.text) == plain(text) for text in chosen.values())):
            headings.append(both)
            joined += 1
        elif plain(spanning) in CONTRARY or (top and not meaning_of(heading_of(index, bottom))):
            headings.append(both)
        else:
            headings.append(heading_of(index, bottom))
    header = _header(upper.start, lower.end, headings, chosen)
    gain = len(header.roles) - max(len(upper.roles), len(lower.roles))
    return header if gain > 0 or (gain == 0 and joined) else upper


def _with_units(header: Header, rows: Rows) -> Header:
    at = header.end + (header.end < len(rows) and is_ruler(rows[header.end]))
    if at >= len(rows) or not _are_units(header, rows[at]):
        return header
    headings = list(header.headings)
    for heading, cell in zip(header.headings, rows[at], strict=False):
        unit = str(tidy(cell) or "").strip("()[] ")
        if unit.casefold() not in (*_NO_UNIT, "-", "date", "datum") and unit not in heading.remarks:
            headings[heading.index] = replace(heading, remarks=(*heading.remarks, unit))
    return replace(header, headings=headings, units_at=at, end=at + 1)


def _are_units(header: Header, row: Sequence[object]) -> bool:
    texts = {index: str(cell) for index, cell in enumerate(map(tidy, row)) if cell not in (None, "-")}
    if not texts or is_ruler(row) or not is_wordy(text.removeprefix("1/") for text in texts.values()):
        return False
    naming = {header.roles[role] for role in _NAMING_ROLES if role in header.roles}
    if any(plain(texts[index]) not in _NO_UNIT and texts[index][0] not in "([" for index in naming & texts.keys()):
        return False
    measured = [text for index, text in texts.items() if index not in naming]
    if any(map(is_unit, measured)):
        return not any(meaning_of(heading_of(0, text)) and not is_unit(text) for text in measured)
    # A unit that is not known is kept too, so that it is refused and not dropped.
    times = {header.roles.get(role) for role in ("duration", "time", "total_time", "setup")}
    return texts.keys() <= times and not any(plain(text) == "time" for text in measured)


def headed(headings: Sequence[Heading], text: str) -> list[Heading]:
    """The columns that the user's `text` names: by their very heading, else by a looser likeness, or as in `#3`."""
    if not text.strip():
        return []
    wanted = heading_of(0, text)
    return (
        [heading for heading in headings if heading.text == wanted.text]
        or [heading for heading in headings if heading.index + 1 == _place(text)]
        or [heading for heading in headings if heading.text.casefold() == wanted.text.casefold()]
        or [heading for heading in headings if plain(heading.text) == plain(text) != ""]
        or [heading for heading in headings if heading.name == plain(text) != ""]
    )


def _place(text: str) -> int | None:
    return int(text[1:]) if re.fullmatch(r"#[0-9]{1,4}", text) else None


def is_wordy(cells: Iterable[object]) -> bool:
    """Whether a row has no number and no date."""
    return not any(cell.lstrip()[:1].isdigit() if isinstance(cell, str) else cell is not None for cell in cells)


def is_ruler(cells: Sequence[object]) -> bool:
    return bool(_RULER.fullmatch("".join(str(cell) for cell in cells if cell is not None)))
