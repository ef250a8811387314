"""Assembly lines to balance: the problem, its solution, the cell's settings, its events and its plan."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from schemas.base import Amount, Count, Model, Name, require_distinct, require_known, to_whole
from schemas.cells import CellSettings
from schemas.events import ClockTick, WorkerAbsent, WorkerPresent, by_type
from schemas.limits import MOST_MACHINES, MOST_TASKS
from schemas.messages import Plan, Record
from schemas.problems import Problem, Solution
from schemas.times import Duration

METHODS = ("abc", "paper", "abc1", "abc2", "abc3", "rpw")


class Task(Model):
    side: Literal["L", "R", "E"] = "E"
    after: list[Name] = []
    # A worker who is left out cannot do the task.
    times: dict[Name, Duration]


class BalanceModel(Model):
    """What a problem file and a plant file both say of a line."""

    sides: Annotated[Literal[1, 2], BeforeValidator(to_whole)] = 1
    stations: Annotated[Count, Field(le=MOST_MACHINES // 2)]
    workers: list[Name] = Field(min_length=1, max_length=MOST_MACHINES)
    tasks: dict[Name, Task] = Field(min_length=1, max_length=MOST_TASKS)

    @model_validator(mode="after")
    def _tasks_fit(self) -> Self:
        require_distinct("workers: worker", self.workers)
        workers = dict.fromkeys(self.workers)
        for name, task in self.tasks.items():
            require_known(f"tasks.{name}.after", "task", task.after, self.tasks)
            require_known(f"tasks.{name}.times", "worker", task.times, workers)
        try:
            self.in_order()
        except CycleError as error:
            raise ValueError(f"tasks: these come after one another in a cycle: {' -> '.join(error.args[1])}") from None
        return self

    def in_order(self) -> list[str]:
        """The tasks, each behind all that it comes after."""
        return list(TopologicalSorter({name: task.after for name, task in self.tasks.items()}).static_order())


class BalanceProblem(BalanceModel, Problem):
    methods = METHODS

    kind: Literal["line-balance"] = "line-balance"


class Assignment(Model):
    task: str
    station: int
    side: Literal["L", "R"]
    worker: str
    start: float
    end: float


class BalanceSolution(Solution):
    """The objective is the cycle time."""

    kind: Literal["line-balance"] = "line-balance"
    bound: float
    assignments: list[Assignment]

    def headline(self) -> str:
        return f"cycle time {self.objective:.10g}" + ("" if self.optimal else f", and none is below {self.bound:.10g}")

    def tables(self) -> list[Sequence[Model]]:
        return [self.assignments]


class BalanceSettings(BalanceModel, CellSettings):
    events = by_type(WorkerAbsent, WorkerPresent, ClockTick)
    methods = METHODS

    kind: Literal["line-balance"] = "line-balance"
    budget_ms: Annotated[Amount, Field(gt=0, le=60_000)] = 500


class Workstation(Record):
    station: int
    side: str
    worker: str
    tasks: list[str]
    end: float


class BalancePlan(Plan):
    """Who stands where and does what. If there is no balance, `problem` says why."""

    workstations: list[Workstation]
    assignments: list[Assignment]
    moved: list[str]
    spare: list[str]
    absent: list[str]
    problem: str | None = None
