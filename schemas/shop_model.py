"""What a problem file and a plant file both say of a shop: its machines, workers, parts and changeovers."""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from schemas.base import Count, Model, Name, require_distinct, require_known
from schemas.cells import Machines, Part
from schemas.changeovers import Changeovers, ChangeoverTable
from schemas.errors import InputError, shown
from schemas.limits import MOST_LOTS, MOST_PARTS, MOST_STEPS, MOST_WORKERS
from schemas.routes import Resources, Route, RouteStep, own_family, resolve
from schemas.steps import Steps, time_or_times
from schemas.times import Duration

RULES = ("fcfs", "edd", "spt", "atc", "mwr", "lwr", "mor", "lor", "wspt", "job-atc", "composite")
METHODS = ("abc", "paper", *RULES)

Objective = Literal["makespan", "flow-time", "sub-batch-flow-time", "tardiness"]
Split = Literal["none", "equal", "unequal"]
_Setup = float | dict[str, float]
_RouteTimes = Annotated[
    list[Annotated[dict[Name, Duration], Field(min_length=1)]], Field(min_length=1, max_length=MOST_STEPS)
]


def _setup(value: object, info: ValidationInfo) -> _Setup | list[_Setup]:
    if isinstance(value, list):
        return [time_or_times(item, info) for item in value]
    return time_or_times(value, info)


class ShopPart(Part):
    """A template for orders: its `steps`, or in short its `route` and `setup`."""

    steps: Steps | None = None
    # For each step, the machines or groups that can do it, with the time for one piece.
    route: _RouteTimes | None = None
    # One time, or times by machine, or a list with either of those for each step.
    setup: Annotated[_Setup | list[_Setup], PlainValidator(_setup)] = 0.0

    @model_validator(mode="after")
    def _has_one_way(self) -> Self:
        if (self.route is None) == (self.steps is None):
            raise ValueError("needs either route or steps")
        if self.steps and self.setup:
            raise ValueError("setup goes with route; with steps, give each step its own")
        return self


class ShopModel(Model):
    machines: Machines
    workers: list[Name] = Field(default=[], max_length=MOST_WORKERS)
    # Each is of machines, or of workers.
    groups: dict[Name, Annotated[list[Name], Field(min_length=1)]] = {}
    parts: dict[Name, ShopPart] = Field(default={}, max_length=MOST_PARTS)
    # These two are by machine or group.
    changeovers: dict[Name, ChangeoverTable] = {}
    set_up_for: dict[Name, Name] = {}
    # The most orders that may be in work at once.
    cards: Count | None = None
    objective: Objective = "flow-time"
    split: Split = "unequal"
    transfer_lot: Count = 1
    most_lots: Annotated[Count, Field(le=MOST_LOTS)] = 8
    assemblies: list[Annotated[list[Name], Field(min_length=2)]] = []

    @cached_property
    def resources(self) -> Resources:
        return Resources(dict.fromkeys(self.machines), dict.fromkeys(self.workers), self.groups)

    @cached_property
    def part_routes(self) -> dict[str, Route]:
        return {name: self._route_of(name, part) for name, part in self.parts.items()}

    @cached_property
    def changeover_times(self) -> Changeovers:
        """A machine's own entry goes before its group's."""
        tables: dict[str, ChangeoverTable] = {}
        for name in sorted(self.changeovers, key=lambda name: name in self.resources.machines):
            for machine in self.resources.machines_in(name):
                table = tables.setdefault(machine, {})
                for before, row in self.changeovers[name].items():
                    table[before] = table.get(before, {}) | row
        return Changeovers(tables)

    @cached_property
    def first_setups(self) -> dict[str, str]:
        """By machine: the family that it is set up for before its first job."""
        names = sorted(self.set_up_for, key=lambda name: name in self.resources.machines)
        return {machine: self.set_up_for[name] for name in names for machine in self.resources.machines_in(name)}

    @model_validator(mode="after")
    def _names_fit(self) -> Self:
        require_distinct("machine or worker", [*self.machines, *self.workers])
        for name, members in self.groups.items():
            if name in (*self.machines, *self.workers) and members != [name]:
                raise ValueError(f"groups.{name}: {shown(name)} is already the name of a machine or a worker")
            of_workers = members[0] in self.workers
            what, known = ("worker", self.workers) if of_workers else ("machine", self.machines)
            require_known(f"groups.{name}", what, members, known)
            require_distinct(f"groups.{name}: {what}", members)
        require_known("changeovers", "machine", self.changeovers, self._machines_and_their_groups())
        require_known("set_up_for", "machine", self.set_up_for, self._machines_and_their_groups())
        assembled = [part for assembly in self.assemblies for part in assembly]
        require_known("assemblies", "part", assembled, self.parts)
        require_distinct("assemblies: part", assembled)
        # Working the routes out checks them.
        assert self.part_routes.keys() == self.parts.keys()
        return self

    def _machines_and_their_groups(self) -> dict[str, None]:
        groups = (name for name, members in self.groups.items() if members[0] in self.resources.machines)
        return dict.fromkeys([*self.machines, *groups])

    def _route_of(self, name: str, part: ShopPart) -> Route:
        if part.route is None:
            try:
                return resolve(part.steps or (), self.resources, owner=f"part\n{name}")
            except InputError as error:
                raise ValueError(f"parts.{name}: {error}") from None
        has_own_setups = isinstance(part.setup, list)
        setups = part.setup if isinstance(part.setup, list) else [part.setup] * len(part.route)
        if len(setups) != len(part.route):
            raise ValueError(f"parts.{name}.setup: has {len(setups)} entries for {len(part.route)} steps")
        known = self._machines_and_their_groups()
        route = []
        for place, (on, setup) in enumerate(zip(part.route, setups, strict=True)):
            require_known(f"parts.{name}.route[{place}]", "machine", on, known)
            require_known(f"parts.{name}.setup", "machine", setup if isinstance(setup, dict) else (), known)
            times = self.resources.by_machine(on)
            listed = self.resources.by_machine(setup) if isinstance(setup, dict) else dict.fromkeys(times, setup)
            step = RouteStep(
                times=times,
                setups={machine: listed.get(machine, 0.0) for machine in times},
                # One setup for the part serves all its steps on a machine.
                family=own_family(f"part\n{name}", place) if has_own_setups else name,
                after=(place - 1,) if place else (),
            )
            route.append(step)
        return tuple(route)
