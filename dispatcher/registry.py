"""The kinds of problem and cell. Code is named by path and loaded on first use, so unused kinds are never compiled."""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Protocol, cast

from schemas.balance import BalanceProblem, BalanceSettings, BalanceSolution
from schemas.cells import CellSettings
from schemas.charts import Chart
from schemas.conwip import ConwipProblem, ConwipSettings, ConwipSolution
from schemas.layout import LayoutProblem, LayoutSolution
from schemas.lots import LotsProblem, LotsSolution
from schemas.plant import PlantSettings
from schemas.priority import PriorityProblem, PrioritySettings, PrioritySolution
from schemas.problems import Problem, Solution
from schemas.products import DeskSettings
from schemas.shop import LotsSettings, ShopSettings
from schemas.shop_problem import ShopProblem, ShopSolution
from schemas.storehouse import StorehouseSettings

if TYPE_CHECKING:
    from dispatcher.cells.cell import Cell
    from dispatcher.colony.effort import Effort
    from dispatcher.floor.saving import Saved
    from dispatcher.simulation.context import Context
    from dispatcher.simulation.floor import SimulatedFloor

    FloorBuilder = Callable[[Context, CellSettings], SimulatedFloor]

# Raised whenever a change can alter a decision, so that `verify` can tell a newer solver from a changed record.
SOLVER_VERSION = 3


class SolverPackage(Protocol):
    def solve(self, problem: Problem, method: str, effort: "Effort") -> Solution: ...

    def charts(self, problem: Problem, solution: Solution) -> list[Chart]: ...

    def warm_up(self, method: str) -> None: ...


class CellPackage(Protocol):
    def new_cell(self, name: str, plant: PlantSettings, settings: CellSettings, saved: "Saved") -> "Cell": ...

    def warm_up(self, method: str) -> None: ...


@dataclass(frozen=True)
class Kind:
    """`module` names its folder in `solvers` and, for a kind of cell, in `cells`, and its file in `simulation`.

    A kind with no `problem` is a cell that has no solver.
    """

    module: str
    problem: type[Problem] | None = None
    solution: type[Solution] | None = None
    settings: type[CellSettings] | None = None

    def solver(self) -> SolverPackage:
        return cast(SolverPackage, resolve_name(f"dispatcher.solvers.{self.module}"))

    def cell(self) -> CellPackage:
        return cast(CellPackage, resolve_name(f"dispatcher.cells.{self.module}"))

    def floor(self) -> "FloorBuilder":
        return cast("FloorBuilder", resolve_name(f"dispatcher.simulation.{self.module}:FLOOR"))


KINDS = {
    "priority": Kind("priority", PriorityProblem, PrioritySolution, PrioritySettings),
    "conwip": Kind("conwip", ConwipProblem, ConwipSolution, ConwipSettings),
    "lot-streaming": Kind("shop", LotsProblem, LotsSolution, LotsSettings),
    "shop": Kind("shop", ShopProblem, ShopSolution, ShopSettings),
    "line-balance": Kind("balance", BalanceProblem, BalanceSolution, BalanceSettings),
    "order-desk": Kind("desk", settings=DeskSettings),
    "storehouse": Kind("storehouse", settings=StorehouseSettings),
    "layout": Kind("layout", LayoutProblem, LayoutSolution),
}
PROBLEMS = {name: kind.problem for name, kind in KINDS.items() if kind.problem}
SOLUTIONS = {name: kind.solution for name, kind in KINDS.items() if kind.solution}
SETTINGS = {name: kind.settings for name, kind in KINDS.items() if kind.settings}
