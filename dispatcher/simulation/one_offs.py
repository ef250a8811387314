"""Made-up one-off orders, whose steps name the machines, groups, workers and families of a shop's plant file."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from schemas.shop import LotsSettings
from schemas.steps import Step

_Item = TypeVar("_Item")

# Each is the least and the most. Times are in the plant's time units.
_MACHINE_STEPS = (2, 5)
_PIECES = (1, 12)
_RUN_TIME = (10, 60)
_SETUP = (5, 20)
_WAIT = (30, 120)
_TIME_OUTSIDE = (120, 480)

_SHARE_BRANCHED = 0.3
_SHARE_WAITING = 0.25
_SHARE_SENT_OUT = 0.2
# Of the steps.
_SHARE_UNATTENDED = 0.25
_SHARE_BY_THE_LOAD = 0.15
_MADE_UP_FIRM = "made-up-firm"


class OneOffs:
    def __init__(self, settings: LotsSettings) -> None:
        self._settings = settings
        self._places = _groups_and_loners(settings, settings.machines)
        self._skills = _groups_and_loners(settings, settings.workers)
        self._known_steps = [step for part in settings.parts.values() for step in part.steps or ()]
        self._firms = sorted({step.outside for step in self._known_steps if step.outside}) or [_MADE_UP_FIRM]

    def draw(self, random: np.random.Generator) -> tuple[int, list[Step]]:
        """A quantity and its steps. In a branched order the third step joins the first two."""
        quantity = self._settings.transfer_lot * _between(_PIECES, random)
        count = _between(_MACHINE_STEPS, random)
        steps = [self.machine_step(f"op-{number}", quantity, random) for number in range(1, count + 1)]
        joined_at = 0
        if count > 2 and random.random() < _SHARE_BRANCHED:
            steps[1] = steps[1].model_copy(update={"after": []})
            steps[2] = steps[2].model_copy(update={"after": ["op-1", "op-2"]})
            joined_at = 2
        if random.random() < _SHARE_SENT_OUT:
            sent_out = Step(name="send-out", outside=_one_of(self._firms, random), wait=_between(_TIME_OUTSIDE, random))
            steps.insert(_between((joined_at + 1, len(steps)), random), sent_out)
        if random.random() < _SHARE_WAITING:
            rest = Step(name="rest", wait=_between(_WAIT, random))
            steps.insert(_between((joined_at + 1, len(steps)), random), rest)
        return quantity, steps

    def machine_step(self, name: str, quantity: int, random: np.random.Generator) -> Step:
        place = _one_of(self._places, random)
        fields: dict[str, object] = {"name": name, "on": place, "setup": _between(_SETUP, random)}
        run_time = _between(_RUN_TIME, random)
        if random.random() < _SHARE_BY_THE_LOAD:
            fields["fixed"] = run_time
        else:
            fields["time"] = round(run_time / quantity, 6)
        if families := self._families_at(place):
            fields["family"] = _one_of(families, random)
        if skills := self._skills_at(place):
            fields["by"] = _one_of(skills, random)
            fields["attended"] = bool(random.random() >= _SHARE_UNATTENDED)
        return Step.model_validate(fields)

    def _families_at(self, place: str) -> list[str]:
        machines = set(self._settings.resources.machines_in(place))
        families: set[str] = set()
        for name, table in self._settings.changeovers.items():
            if machines.intersection(self._settings.resources.machines_in(name)):
                families.update(table, *table.values())
        return sorted(families)

    def _skills_at(self, place: str) -> list[str]:
        """Who works there according to the parts. Where they do not say, it may be anyone."""
        return sorted({step.by for step in self._known_steps if step.by and step.on == place}) or self._skills


def as_sent(steps: Sequence[Step]) -> list[dict[str, object]]:
    return [step.model_dump(mode="json", exclude_defaults=True) for step in steps]


def _groups_and_loners(settings: LotsSettings, names: Sequence[str]) -> list[str]:
    groups = {group: members for group, members in settings.groups.items() if members[0] in names}
    grouped = {member for members in groups.values() for member in members}
    return [*groups, *(name for name in names if name not in grouped)]


def _between(bounds: tuple[int, int], random: np.random.Generator) -> int:
    return int(random.integers(bounds[0], bounds[1] + 1))


def _one_of(items: Sequence[_Item], random: np.random.Generator) -> _Item:
    return items[int(random.integers(len(items)))]
