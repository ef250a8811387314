"""An order's steps as cells and solvers use them: with groups, defaults and names resolved."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class RouteStep:
    # By machine: the time for one piece, and the setup.
    times: Mapping[str, float]
    setups: Mapping[str, float]
    # No setup is needed between two jobs of one family.
    family: str
    # The steps that come first, by their places from 0.
    after: tuple[int, ...]

    def run_time(self, machine: str, pieces: int) -> float:
        """On a machine that is not listed, a piece is taken to need as long as on the fastest."""
        return self.times.get(machine, min(self.times.values())) * pieces


Route = tuple[RouteStep, ...]


def steps_from(route: Route, step: int) -> set[int]:
    """A step, and all that follow from it."""
    following = {step}
    while more := {place for place, each in enumerate(route) if following.intersection(each.after)} - following:
        following |= more
    return following
