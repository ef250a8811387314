"""The time to change a machine over from one family of jobs to another. At a cutter the families are materials."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from schemas.base import Name
from schemas.times import Duration

# From one family, to another.
ChangeoverTable = dict[Name, dict[Name, Duration]]


def overlaid(table: ChangeoverTable, exceptions: ChangeoverTable) -> ChangeoverTable:
    return {before: table.get(before, {}) | exceptions.get(before, {}) for before in table | exceptions}


@dataclass(frozen=True)
class Changeovers:
    tables: Mapping[str, ChangeoverTable] = field(default_factory=dict)  # by machine

    def between(self, machine: str, before: str | None, after: str | None, unlisted: float) -> float:
        """None within a family. Otherwise what the machine's table lists, or else `unlisted`."""
        if before == after:
            return 0.0
        return self.tables.get(machine, {}).get(before or "", {}).get(after or "", unlisted)
