"""A cell's machines, workers and groups, from a survey and the numbers that the user gives."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from adapters.files.first_plant.survey import Survey
from adapters.files.reading.ids import to_topic_level
from adapters.files.reading.target import Names
from schemas.errors import InputError, shown, unknown

# The machine of an export that names none.
ONLY_MACHINE = "machine"


@dataclass(frozen=True)
class Resources:
    machines: list[str]
    workers: list[str]
    groups: dict[str, list[str]]
    # By the export's name, the machine or group, where the two differ.
    renamed: dict[str, str]


class _Register:
    """Gives out names that can stand in a topic, and none twice."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._given: dict[str, str] = {}

    def name_for(self, text: str) -> str:
        """Spellings that differ only in case or in the length of a space are one thing."""
        spelling = " ".join(text.split()).casefold()
        if spelling not in self._given:
            self._given[spelling] = self.new(text)
        return self._given[spelling]

    def new(self, text: str) -> str:
        name = wanted = to_topic_level(text)
        count = 1
        while name in self._taken:
            count += 1
            name = f"{wanted} ({count})"
        self._taken.add(name)
        return name

    def numbered(self, name: str, count: int) -> list[str]:
        return [self.new(f"{name}-{number}") for number in range(1, count + 1)]


def resources_of(survey: Survey, machine_counts: Mapping[str, int], worker_counts: Mapping[str, int]) -> Resources:
    register = _Register([*survey.workers, *survey.firms])
    chosen = survey.options.work_centres
    choices = Names((), chosen)
    meant = {centre: choices.get(centre) for centre in [*survey.work_centres, *chosen]}
    wanted = {centre: centre if choice is None else choice for centre, choice in meant.items()}
    # A name that is good as it stands goes first, so that no mended one takes it.
    for text in wanted.values():
        if text and text == to_topic_level(text):
            register.name_for(text)
    names = {centre: text and register.name_for(text) for centre, text in wanted.items()}

    groups: dict[str, list[str]] = {}
    for group, members in survey.groups.items():
        its = [names[each] if each in names else register.name_for(each) for each in members]
        if any(its) and names.get(group) != "":
            known = groups.setdefault(names.get(group) or register.name_for(group), [])
            known += [each for each in dict.fromkeys(its) if each and each not in known]
    places = [name for name in dict.fromkeys(names.values()) if name] or [ONLY_MACHINE]
    for name, count in _counts("--machines", "work centre", machine_counts, Names(places, names), places).items():
        if name in groups or any(name in members for members in groups.values()):
            raise InputError(f"--machines: the export itself shows which machines go with {shown(name)}")
        if count > 1:
            groups[name] = register.numbered(name, count)
    machines = [machine for place in places for machine in groups.get(place, [place])]

    crews = _counts("--workers", "crew or skill", worker_counts, Names(survey.workers, {}), survey.workers)
    groups |= {name: register.numbered(name, count) for name, count in crews.items() if count > 1}
    return Resources(
        machines=list(dict.fromkeys(machines)),
        workers=[worker for crew in survey.workers for worker in groups.get(crew, [crew])],
        groups=groups if survey.kind == "shop" else {},
        renamed={centre: name for centre, name in names.items() if centre != name},
    )


def _counts(option: str, thing: str, given: Mapping[str, int], names: Names, known: list[str]) -> dict[str, int]:
    counts = {}
    for text, count in given.items():
        if not (name := names.get(text)):
            cause = unknown(thing, text, known) if known else f"the export names no {thing}"
            raise InputError(f"{option}: {cause}")
        counts[name] = count
    return counts
