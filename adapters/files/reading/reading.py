"""How an export was read: what the user sees before anything is sent."""

from dataclasses import dataclass, field
from typing import Any

from schemas.errors import InputError

_MOST_FAULTS_LISTED = 20


@dataclass(frozen=True)
class ColumnUse:
    heading: str
    # A role of the vocabulary, or `info` or `where`.
    role: str
    # The unit that its numbers were taken to be in.
    unit: str | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Convention:
    """A date order or a decimal mark, and what shows it."""

    value: str | None
    evidence: str


@dataclass
class TableReading:
    file: str
    sheet: str | None
    separator: str | None
    header_row: int
    # What a row is: "an order", "an order line", "an operation" or "an operation of a part".
    row_is: str = "an order"
    row_count: int = 0
    columns: list[ColumnUse] = field(default_factory=list)
    # Each heading, and why. The reason may be empty.
    unused: list[tuple[str, str]] = field(default_factory=list)
    # By reason, the numbers of the rows.
    passed_over: dict[str, list[int]] = field(default_factory=dict)
    decimal: Convention | None = None
    date_order: Convention | None = None
    notes: list[str] = field(default_factory=list)

    def pass_over(self, row: int, why: str) -> None:
        self.passed_over.setdefault(why, []).append(row)


@dataclass
class Reading:
    """The ids and the orders are by cell. A problem for `solve` has one cell, whose name is empty."""

    tables: list[TableReading] = field(default_factory=list)
    orders: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    # Listed as finished or cancelled.
    closed: dict[str, list[str]] = field(default_factory=dict)
    # Listed, and left out for another reason: held, hidden, or not selected.
    left_out: dict[str, list[str]] = field(default_factory=dict)
    # The first and the last, as text: local times, or plain numbers in a problem that has no dates.
    due_range: tuple[str, str] | None = None
    without_due: int = 0
    # By the export's name, the machine or group that each work centre became.
    work_centres: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # Each names its place and its cause. With any, nothing is to be sent.
    faults: list[str] = field(default_factory=list)
    # With `skips_bad_rows`: the faults of single rows, and whether one of those rows may be any order's.
    bad_rows: list[str] = field(default_factory=list)
    has_nameless_rows: bool = False


class Refusal(InputError):
    """Carries the reading as far as it got."""

    def __init__(self, reading: Reading) -> None:
        unlisted = len(reading.faults) - _MOST_FAULTS_LISTED
        more = [f"and {unlisted} more"] if unlisted > 0 else []
        super().__init__("\n  ".join([*reading.faults[:_MOST_FAULTS_LISTED], *more]))
        self.reading = reading
