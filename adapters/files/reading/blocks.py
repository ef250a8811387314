"""A header further down: that of a new page, of a block with its columns in another order, or of another table."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from adapters.files.reading.header import Header, header_at, is_wordy
from adapters.files.reading.headings import Heading, heading_of, plain, tidy
from adapters.files.reading.meanings import meaning_of
from adapters.files.sheet_formats.grid import Grid
from schemas.errors import shown


@dataclass
class Layout:
    """Where a block has the table's columns."""

    width: int
    # For each of the table's columns, its place in the block. None if all are where the first block has them.
    places: list[int | None] | None = None
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def arranged(self, cells: list[object], width: int) -> list[object]:
        if self.places is not None:
            return [cells[place] if place is not None and place < len(cells) else None for place in self.places]
        return cells if len(cells) == width else cells[:width] + [None] * (width - len(cells))


def block_at(grid: Grid, at: int, cells: list[object], first: Header, chosen: Mapping[str, str]) -> Header | None:
    """The header of a further block, if one begins in this row."""
    begins_alike = isinstance(cells[0], str) and cells[0].casefold() == first.headings[0].text.casefold()
    if not begins_alike and not is_wordy(cells):
        return None
    if sum(cell is not None for cell in cells) < 2 or not (block := header_at(grid.rows, at, chosen)):
        return None
    own = {plain(heading.text) for heading in first.headings}
    texts = [heading for heading in block.headings if heading.text]
    known = [heading for heading in texts if plain(heading.text) in own or meaning_of(heading)]
    if any(heading.text.endswith(":") and plain(heading.text) not in own for heading in texts):
        return None
    # An order's row may have a word or two that are also headings, such as the operation Setup.
    if "order" in block.roles or "order" not in first.roles:
        return block if 2 * len(known) > len(texts) else None
    stands_apart = not any(map(tidy, grid.rows[at - 1])) or len(grid.rows[at - 1]) == 1
    return block if stands_apart and len(known) == len(texts) else None


def layout_of(block: Header, first: Header, headings: Sequence[Heading], read: Collection[int]) -> Layout:
    """`headings` are the table's, and `read` the indexes of those that have a role."""
    layout = Layout(len(block.headings))
    if [_signature(heading) for heading in block.headings] == [_signature(heading) for heading in first.headings]:
        return layout
    free = list(block.headings)
    places: list[int | None] = []
    where = f"row {block.start + 1}"
    for heading in headings:
        same = [other for other in free if plain(other.text) == plain(heading.text)]
        same = same or [other for other in free if _role(other) and _role(other) == _role(heading)]
        is_read = heading.index in read
        places.append(same[0].index if same else None)
        if same:
            free.remove(same[0])
        if is_read and not same:
            layout.notes.append(f"{where}: the rows under this header have no column {shown(heading.text)}")
        elif is_read and _differ_in_unit(heading, same[0], first, block):
            layout.faults.append(
                f"{where}: {shown(same[0].text)} has another unit than {shown(heading.text)} above; "
                "save each block as a file of its own"
            )
    for heading in free:
        if _role(heading) or (heading.text and any(places[index] is None for index in read)):
            layout.faults.append(
                f"{where}: this header has a column {shown(heading.text)} that the first lacks; "
                "save each block as a file of its own"
            )
        elif heading.text:
            layout.notes.append(f"{where}: the column {shown(heading.text)} is not read")
    layout.places = places
    return layout


def _signature(heading: Heading) -> tuple[str, ...]:
    return (plain(heading.text), *map(plain, heading.remarks))


def _role(heading: Heading) -> str | None:
    meaning = meaning_of(heading)
    return meaning.role if meaning and not meaning.contrary else None


def _differ_in_unit(heading: Heading, other: Heading, first: Header, block: Header) -> bool:
    # A page need not repeat the row of units.
    if first.units_at is not None and block.units_at is None:
        heading = heading_of(heading.index, heading.text)
    units = [{plain(remark) for remark in each.remarks} for each in (heading, other)]
    return units[0] != units[1]
