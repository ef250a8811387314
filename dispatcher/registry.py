"""The kinds of problem and cell. Code is named by path and loaded on first use, so unused kinds are never compiled."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from schemas.balance import BalanceProblem, BalanceSettings, BalanceSolution
from schemas.cells import CellSettings
from schemas.conwip import ConwipProblem, ConwipSettings, ConwipSolution
from schemas.layout import LayoutProblem, LayoutSolution
from schemas.lots import LotsProblem, LotsSettings, LotsSolution
from schemas.priority import PriorityProblem, PrioritySettings, PrioritySolution
from schemas.problems import Problem, Solution

# Raised whenever a change can alter a decision, so that `verify` can tell a newer solver from a changed record.
SOLVER_VERSION = 1


@dataclass(frozen=True)
class Kind:
    """`module` is the name of the solver's folder, and of the files under `cells` and `simulation` if it has them."""

    module: str
    problem: type[Problem]
    solution: type[Solution]
    settings: type[CellSettings] | None = None
    # The solver's folder, where it is not `module`.
    solver_folder: str | None = None

    def solver(self) -> Any:
        return resolve_name(f"dispatcher.solvers.{self.solver_folder or self.module}")

    def cell(self) -> Any:
        return resolve_name(f"dispatcher.cells.{self.module}:CELL")

    def floor(self) -> Any:
        module = "shop" if self.module == "lots" else self.module
        return resolve_name(f"dispatcher.simulation.{module}:FLOOR")


KINDS = {
    "priority": Kind("priority", PriorityProblem, PrioritySolution, PrioritySettings),
    "conwip": Kind("conwip", ConwipProblem, ConwipSolution, ConwipSettings),
    "lot-streaming": Kind("lots", LotsProblem, LotsSolution, LotsSettings, solver_folder="shop"),
    "line-balance": Kind("balance", BalanceProblem, BalanceSolution, BalanceSettings),
    "layout": Kind("layout", LayoutProblem, LayoutSolution),
}
PROBLEMS = {name: kind.problem for name, kind in KINDS.items()}
SETTINGS = {name: kind.settings for name, kind in KINDS.items() if kind.settings}
