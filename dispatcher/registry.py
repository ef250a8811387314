"""The kinds of problem and cell. Code is named by path and loaded on first use, so unused kinds are never compiled."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from schemas.balance import BalanceProblem, BalanceSettings
from schemas.cells import CellSettings
from schemas.conwip import ConwipProblem, ConwipSettings
from schemas.layout import LayoutProblem
from schemas.lots import LotsProblem, LotsSettings
from schemas.priority import PriorityProblem, PrioritySettings
from schemas.problems import Problem

# Raised whenever a change can alter a decision, so that `verify` can tell a newer solver from a changed record.
SOLVER_VERSION = 1


@dataclass(frozen=True)
class Kind:
    """`module` is the name of the solver's folder, and of the files under `cells` and `simulation` if it has them."""

    module: str
    problem: type[Problem]
    settings: type[CellSettings] | None = None

    def solver(self) -> Any:
        return resolve_name(f"dispatcher.solvers.{self.module}")

    def cell(self) -> Any:
        return resolve_name(f"dispatcher.cells.{self.module}:CELL")

    def floor(self) -> Any:
        return resolve_name(f"dispatcher.simulation.{self.module}:FLOOR")


KINDS = {
    "priority": Kind("priority", PriorityProblem, PrioritySettings),
    "conwip": Kind("conwip", ConwipProblem, ConwipSettings),
    "lot-streaming": Kind("lots", LotsProblem, LotsSettings),
    "line-balance": Kind("balance", BalanceProblem, BalanceSettings),
    "layout": Kind("layout", LayoutProblem),
}
PROBLEMS = {name: kind.problem for name, kind in KINDS.items()}
SETTINGS = {name: kind.settings for name, kind in KINDS.items() if kind.settings}
