"""Release ids: the cell's name and a count. The count outlives a change of kind, so no id is used twice."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from dispatcher.floor.saving import Setting


@dataclass
class ReleaseIds:
    cell: Setting[str]
    issued: Annotated[int, Field(alias="releases")] = 0
    # Jobs that the floor started by itself are counted apart, so that releases are numbered with no gap.
    floor_jobs: int = 0

    def upcoming(self, ahead: int = 1) -> str:
        return f"{self.cell}-{self.issued + ahead}"

    def issue(self) -> str:
        release = self.upcoming()
        self.issued += 1
        return release

    def issue_for_floor(self) -> str:
        self.floor_jobs += 1
        return f"{self.cell}-floor-{self.floor_jobs}"

    def was_issued(self, release: str) -> bool:
        stem, _, number = release.rpartition("-")
        count = {self.cell: self.issued, f"{self.cell}-floor": self.floor_jobs}.get(stem, 0)
        return number.isdecimal() and number == str(int(number)) and 0 < int(number) <= count
