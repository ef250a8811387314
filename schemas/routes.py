"""An order's steps as cells and solvers use them: with groups, defaults and names resolved."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter

from schemas.errors import InputError, shown, unknown
from schemas.steps import Step


@dataclass(frozen=True, slots=True)
class RouteStep:
    # By machine: the time for one piece, and the setup. A wait has no machine.
    times: Mapping[str, float] = field(default_factory=dict)
    setups: Mapping[str, float] = field(default_factory=dict)
    # No setup is needed between two jobs of one family.
    family: str = ""
    # The steps that come first, by their places from 0. They may stand later in the route.
    after: tuple[int, ...] = ()
    name: str | None = None
    fixed: float = 0.0
    # One of these is needed for the setup and, if it is attended, for the run.
    workers: tuple[str, ...] = ()
    attended: bool = True
    wait: float = 0.0
    outside: str | None = None

    @property
    def ends_by_itself(self) -> bool:
        return not self.times and self.outside is None

    def run_time(self, machine: str, pieces: int) -> float:
        """On a machine that is not listed, a piece is taken to need as long as on the fastest."""
        if not self.times:
            return self.wait
        piece_time = self.times[machine] if machine in self.times else min(self.times.values())
        return self.fixed + piece_time * pieces


Route = tuple[RouteStep, ...]


@dataclass(frozen=True)
class Resources:
    """What a step can name."""

    machines: Collection[str]
    workers: Collection[str]
    groups: Mapping[str, Sequence[str]]

    def machines_in(self, name: str) -> Sequence[str]:
        return self._members(name, "machine", self.machines)

    def workers_in(self, name: str) -> Sequence[str]:
        return self._members(name, "worker", self.workers)

    def by_machine(self, times: Mapping[str, float]) -> dict[str, float]:
        """A machine's own entry goes before its group's."""
        of_groups = {machine: time for name, time in times.items() for machine in self.machines_in(name)}
        return of_groups | {name: time for name, time in times.items() if name in self.machines}

    def _members(self, name: str, what: str, known: Collection[str]) -> Sequence[str]:
        members = self.groups.get(name, [name])
        if members[0] not in known:
            groups = [group for group, its in self.groups.items() if its[0] in known]
            raise InputError(unknown(f"{what} or group", name, [*known, *groups]))
        return members


def own_family(owner: str, step: int | str) -> str:
    """The family of a step that names none. No name has a line break, so no other step can be in it."""
    return f"{owner}\n{step}"


def family_label(family: str) -> str:
    """A family as people know it, such as `part shaft, step 2` for one that `own_family` has made."""
    *owner, step = family.split("\n")
    if not owner:
        return family
    return f"{' '.join(owner)}, step {int(step) + 1 if step.isdecimal() else step}"


def step_label(place: int, name: str | None) -> str:
    return f"step {place + 1} ({name})" if name else f"step {place + 1}"


def resolve(steps: Sequence[Step], resources: Resources, owner: str) -> Route:
    """`owner` is the order or the part. Raises an InputError that names the step and the cause."""
    places: dict[str, int] = {}
    for place, step in enumerate(steps):
        if step.name is not None and places.setdefault(step.name, place) != place:
            raise InputError(f"{step_label(place, step.name)}: name: step {places[step.name] + 1} has it too")
    route = []
    for place, step in enumerate(steps):
        try:
            route.append(_resolved(step, _predecessors(step, place, places, len(steps)), resources, owner, place))
        except InputError as error:
            raise InputError(f"{step_label(place, step.name)}: {error}") from None
    if any(step.after for step in steps):
        _require_no_cycle(route)
    return tuple(route)


def in_order(route: Route) -> Sequence[int]:
    """The places of the steps, each after those that come first."""
    if all(before < place for place, step in enumerate(route) for before in step.after):
        return range(len(route))
    return list(TopologicalSorter({place: step.after for place, step in enumerate(route)}).static_order())


def steps_from(route: Route, step: int) -> set[int]:
    """A step, and all that follow from it."""
    following = {step}
    for place in in_order(route):
        if following.intersection(route[place].after):
            following.add(place)
    return following


def _resolved(step: Step, after: tuple[int, ...], resources: Resources, owner: str, place: int) -> RouteStep:
    if step.on is None:
        if step.outside in resources.machines:
            raise InputError(f"outside: {shown(step.outside)} is one of the cell's own machines")
        return RouteStep(after=after, name=step.name, wait=step.wait or 0.0, outside=step.outside)
    times = resources.by_machine(step.on if isinstance(step.on, dict) else {step.on: step.time or 0.0})
    setups = (
        resources.by_machine(step.setup) if isinstance(step.setup, dict) else dict.fromkeys(times, step.setup or 0.0)
    )
    return RouteStep(
        times=times,
        setups={machine: setups.get(machine, 0.0) for machine in times},
        family=step.family or own_family(owner, step.name or place),
        after=after,
        name=step.name,
        fixed=step.fixed or 0.0,
        workers=tuple(resources.workers_in(step.by)) if step.by else (),
        attended=step.attended,
    )


def _predecessors(step: Step, place: int, places: Mapping[str, int], count: int) -> tuple[int, ...]:
    if step.after is None:
        return (place - 1,) if place else ()
    found = []
    for name in step.after:
        if name not in places and not (name.isdecimal() and 0 < int(name) <= count):
            raise InputError(f"after: {unknown('step', name, places)}")
        found.append(places[name] if name in places else int(name) - 1)
    return tuple(dict.fromkeys(found))


def _require_no_cycle(route: Sequence[RouteStep]) -> None:
    try:
        TopologicalSorter({place: step.after for place, step in enumerate(route)}).prepare()
    except CycleError as error:
        cycle = " after ".join(step_label(place, route[place].name) for place in reversed(error.args[1]))
        raise InputError(f"after: the steps wait for each other: {cycle}") from None
