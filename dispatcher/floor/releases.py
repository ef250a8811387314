"""Release ids: the cell's name and a count. The count outlives a change of kind, so no id is used twice."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from dispatcher.floor.saving import Setting


@dataclass
class ReleaseIds:
    cell: Setting[str]
    issued: Annotated[int, Field(alias="releases")] = 0

    def upcoming(self, ahead: int = 1) -> str:
        return f"{self.cell}-{self.issued + ahead}"

    def issue(self) -> str:
        release = self.upcoming()
        self.issued += 1
        return release

    def was_issued(self, release: str) -> bool:
        number = release.rpartition("-")[2]
        return number.isdecimal() and release == f"{self.cell}-{int(number)}" and 0 < int(number) <= self.issued
