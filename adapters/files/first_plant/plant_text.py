"""The text of a first plant file, with comments on what to check."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import tomlkit

from adapters.files.first_plant.resources import Resources
from adapters.files.first_plant.survey import Survey
from adapters.files.profile_saving import profile_table
from schemas.profiles import Profile

ASSUMED_SHIFTS = ("mon-fri 08:00-16:00",)
ASSUMED_LEAD_TIME = "14 d"
DUE_TIME = "23:59"

_WIDTH = 110


@dataclass(frozen=True)
class FirstPlant:
    export: str
    cell: str
    survey: Survey
    resources: Resources
    zone: str
    is_zone_given: bool
    time_unit: str
    # Empty if the user has given none.
    shifts: Sequence[str]

    @property
    def needs_lead_time(self) -> bool:
        return self.survey.kind == "priority" and self.survey.without_due > 0


def plant_text(plant: FirstPlant, profile_name: str, profile: Profile) -> str:
    head = _comment(
        f"Written by `dispatcher init` from {plant.export}. An export does not tell everything, so read each comment"
        " that begins with CHECK. After a change, run: dispatcher check --config plant.toml"
    )
    about_profile = _comment(
        "How the export is read. A later export with these headings is read in the same way, with no options."
    )
    parts = [
        head,
        "\n".join(_plant(plant)),
        "\n".join(_calendar(plant)),
        "\n".join(_cell(plant)),
        f"{about_profile}\n{profile_table(profile_name, profile).rstrip()}",
        "\n".join(_broker()),
    ]
    return "\n\n".join(parts) + "\n"


def _plant(plant: FirstPlant) -> Iterator[str]:
    yield "[plant]"
    yield 'name = "my-plant"'
    if not plant.is_zone_given:
        yield _comment("CHECK: this is the zone of the computer that wrote this file. Shifts and dates are in it.")
    yield f"timezone = {_text(plant.zone)}"
    yield _comment("The unit of times that state none, and the time that a penalty for lateness is for: s, min or h.")
    yield f"time_unit = {_text(plant.time_unit)}"
    yield _comment(
        "CHECK: an order whose due date has no time of day is on time until the end of that day. If your lorry leaves"
        ' at two, write "14:00".'
    )
    yield f"due_time = {_text(DUE_TIME)}"


def _calendar(plant: FirstPlant) -> Iterator[str]:
    yield "[plant.calendar]"
    if not plant.shifts:
        yield _comment(
            "CHECK THIS FIRST: these shifts are assumed, since an export has none. Every finish date depends on them."
        )
    yield _comment('Two shifts and a Saturday morning would be ["mon-fri 06:00-22:00", "sat 06:00-12:00"].')
    yield _list("shifts", plant.shifts or ASSUMED_SHIFTS)
    yield _comment("CHECK: list the days on which nobody works, as in [2027-01-01, 2027-05-01].")
    yield "holidays = []"


def _cell(plant: FirstPlant) -> Iterator[str]:
    survey, resources = plant.survey, plant.resources
    yield f"[cells.{_key(plant.cell)}]"
    if survey.kind == "shop":
        yield _comment("A job shop: each order goes through its own operations.")
    else:
        yield _comment("Each order is one job, which one machine does from start to end.")
    yield f"kind = {_text(survey.kind)}"
    yield _comment(_about_machines(plant))
    yield _list("machines", resources.machines)
    if resources.workers:
        yield _comment(
            "CHECK: each worker does one job at a time. If a name stands for a crew, list its people here, and add"
            " a group of them under the crew's name."
        )
        yield _list("workers", resources.workers)
    if survey.group_heading:
        yield _comment(
            "CHECK: each operation stays on the machine that the export names. To let the plan choose within a group,"
            f" add work_centre = {_text(survey.group_heading)} to the columns of the profile below."
        )
    for name, members in resources.groups.items():
        yield _list(f"groups.{_key(name)}", members)
    if survey.firms:
        yield _comment(f"Outside firms need no entry, and take any number of jobs at once: {', '.join(survey.firms)}.")
    if plant.needs_lead_time:
        yield _comment("CHECK: some orders have no due date. They are assumed to be due this long after they arrive.")
        yield f"lead_time = {_text(ASSUMED_LEAD_TIME)}"
    yield _comment("A machine or a worker can have shifts of its own:")
    yield f'# calendars.{_key(resources.machines[0])}.shifts = ["mon-fri 06:00-22:00"]'


def _about_machines(plant: FirstPlant) -> str:
    survey, resources = plant.survey, plant.resources
    if not survey.work_centres:
        return "CHECK: the export names no machines. List all that can do these orders, and the plan shares them out."
    start = "CHECK: each name here is one machine, which does one job at a time."
    if survey.kind == "priority":
        return (
            f"{start} An order stays on the machine that the export names. If a work centre has several, remove this"
            " file and run init again with --machines NAME=2."
        )
    grouped = {member for members in resources.groups.values() for member in members}
    name = next((machine for machine in resources.machines if machine not in grouped), "mill")
    pair = f"{_text(f'{name}-1')}, {_text(f'{name}-2')}"
    return (
        f"{start} If a work centre has several, list them in its place, and add a group under its name:\n"
        f"machines = [{pair}, ...]\ngroups.{_key(name)} = [{pair}]"
    )


def _broker() -> Iterator[str]:
    yield "[mqtt]"
    yield _comment("A plan needs no broker. Without a url, `dispatcher run` starts a trial broker on this computer.")
    yield '# url = "mqtt://127.0.0.1:1883"'


def _comment(text: str) -> str:
    """Lines after the first are examples, and are not wrapped. Nothing in the text can end the comment."""
    prose, *examples = ("".join(each if each.isprintable() else " " for each in line) for line in text.split("\n"))
    lines = textwrap.wrap(prose, _WIDTH - 2, break_long_words=False, break_on_hyphens=False)
    return "\n".join([*(f"# {line}" for line in lines), *(f"#   {line}" for line in examples)])


def _list(key: str, values: Sequence[str]) -> str:
    line = f"{key} = [{', '.join(map(_text, values))}]"
    return line if len(line) <= _WIDTH else "\n".join([f"{key} = [", *(f"    {_text(each)}," for each in values), "]"])


def _key(name: str) -> str:
    return tomlkit.key(name).as_string()


def _text(value: str) -> str:
    return tomlkit.string(value).as_string()
