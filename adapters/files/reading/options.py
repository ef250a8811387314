"""What the user can say of how a table is read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class ReadingOptions:
    # By field, its heading. An empty heading says that the table has no such column, and that the default is meant.
    columns: Mapping[str, str] = field(default_factory=dict)
    # By field, the unit of its bare numbers.
    units: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    # Conditions such as `Plant=1000,1100` or `Qty>0`. A row must meet them all.
    where: tuple[str, ...] = ()
    # Headings, or `KEY=HEADING`, of the columns that go into each order's `info`.
    info: tuple[str, ...] = ()
    # By the export's name, a machine or a group. With an empty one, the work centre's operations are left out.
    work_centres: Mapping[str, str] = field(default_factory=dict)
    # By the export's name, a cell of the plant. With an empty one, the cell's orders are left out.
    cells: Mapping[str, str] = field(default_factory=dict)
    # Further statuses that mean finished or cancelled, and that mean work.
    closed: tuple[str, ...] = ()
    opened: tuple[str, ...] = ()
    hidden_rows: Literal["skip", "read"] = "skip"
    # An order with a bad row is left out, instead of the whole table being refused.
    skips_bad_rows: bool = False
