"""What all problem files and solutions share."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from pydantic import Field

from schemas.base import Model


class Problem(Model):
    """A problem to solve once, with no clock and no events."""

    methods: ClassVar[tuple[str, ...]] = ("abc", "paper")

    kind: str
    name: str | None = None
    note: str | None = None


class Solution(Model):
    """A plan, its objective, and what is needed to find it again."""

    kind: str
    objective: float
    method: str = Field(description="What found it: abc, paper, exact or the name of a rule")
    optimal: bool = Field(default=False, description="True only where that is proven")
    seed: int = 0
    rounds: list[list[int]] = Field(default=[], description="For each search, the rounds that each colony ran")

    @abstractmethod
    def headline(self) -> str:
        """The result in a few words."""

    @abstractmethod
    def tables(self) -> list[Sequence[Model]]:
        """The plan as rows to show to a person."""
