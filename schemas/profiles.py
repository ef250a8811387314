"""How one system's exports of orders are read."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from schemas.base import Model, Name
from schemas.errors import shown

_Text = Annotated[str, Field(min_length=1)]


def is_encoding(name: str) -> bool:
    try:
        b"a\0\0\0".decode(name, "replace")
    except (LookupError, ValueError):
        return False
    return True


class Profile(Model):
    """Saved options for reading. They belong to the commands, and are no part of any cell's settings."""

    cell: Name | None = None
    # By these a file is known to be such an export.
    headings: list[_Text] = []
    # The heading of each field's column.
    columns: dict[Name, str] = {}
    units: dict[Name, _Text] = {}
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: Name | None = None
    sheet: _Text | None = None
    # A second file, with a row for each operation.
    routings: Annotated[_Text, Field(pattern="^[^\x00]*$")] | None = None
    where: list[_Text] = []
    info: list[_Text] = []
    # The machine or group of each work centre, and the cell of each value in the column of cells.
    work_centres: dict[_Text, str] = {}
    cells: dict[_Text, str] = {}
    # Statuses.
    closed: list[_Text] = []
    open: list[_Text] = []
    hidden_rows: Literal["skip", "read"] | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is not None and not is_encoding(name):
            raise ValueError(f"must be the name of an encoding, such as cp1250, not {shown(name)}")
        return name
