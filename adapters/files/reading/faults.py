"""What is wrong with an export, by place. A cause that many rows share is said once."""

from schemas.errors import shown

_MOST_ROWS_ALONE = 3
_MOST_ROWS_LISTED = 10


class Faults:
    """Those of one table."""

    def __init__(self) -> None:
        self._of_table: dict[str, None] = {}
        self._rows: dict[tuple[str, str], dict[int, None]] = {}

    def __bool__(self) -> bool:
        return bool(self._of_table or self._rows)

    @property
    def are_of_table(self) -> bool:
        return bool(self._of_table)

    @property
    def row_numbers(self) -> set[int]:
        return {number for numbers in self._rows.values() for number in numbers}

    def clear(self) -> None:
        self._of_table.clear()
        self._rows.clear()

    def of_table(self, fault: str) -> None:
        self._of_table[fault] = None

    def of_row(self, row: int, column: str, cause: str) -> None:
        """`column` may be empty."""
        self._rows.setdefault((column, cause), {})[row] = None

    def lines(self) -> list[str]:
        found: list[tuple[int, str]] = []
        for (column, cause), numbers in self._rows.items():
            rows = sorted(numbers)
            fault = f", {column}: {cause}" if column else f": {cause}"
            if len(rows) <= _MOST_ROWS_ALONE:
                found += [(row, f"row {row}{fault}") for row in rows]
                continue
            others = ", ".join(map(str, rows[1:_MOST_ROWS_LISTED]))
            more = f" and {len(rows) - _MOST_ROWS_LISTED} more" if len(rows) > _MOST_ROWS_LISTED else ""
            found.append((rows[0], f"row {rows[0]}{fault} (likewise rows {others}{more})"))
        return [*self._of_table, *(line for _, line in sorted(found, key=lambda each: each[0]))]


def printable(heading: str) -> str:
    return heading if heading.isprintable() else shown(heading)[1:-1]
