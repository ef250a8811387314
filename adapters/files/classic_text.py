"""The classic text formats of job shops and flow shops: OR-Library's and Taillard's.

Each begins with the numbers of jobs and machines, which seeds and bounds may follow. The shape of the rest tells
them apart. Lines of words, such as titles and headings, may stand between.
"""

import re
from dataclasses import dataclass, field
from typing import Any

from adapters.files.job_shop_text import job_shop, parse_job_shop
from adapters.files.numbers import Numbers
from schemas.errors import InputError
from schemas.limits import MOST_MACHINES, MOST_PARTS

# How a file begins that has words before its first numbers: with a heading or a title, or with a bare name.
WORDED_OPENING = (
    r"(?i)(?![{\[\"])"
    r"(?:(?:.*+\n){0,200}?.{0,200}?(?:\bjobs\b.{0,80}\bmachines\b|\binstance\b|\+{5}).*+\n(?:.*+\n){0,5}?|[\w.-]++\s*\n)"
    r"[ \t]*+\d++[ \t]++\d[\d \t]*+\n"
)
_NUMBER = re.compile(r"[-+]?\d[\d.]*")
_HEADING = re.compile(r"(?i)\s*(?:processing\s+)?(times|machines)\s*:?\s*")
_NAME = re.compile(r"(?i)\s*instance\s+(\S+)\s*")
_MOST_NAMED = 5
# A flexible job shop's first line has at most this many numbers: the last is the mean number of machines for a step.
_FLEXIBLE_HEADER = 3


@dataclass(frozen=True)
class _Row:
    line: int
    words: list[str]

    def numbers(self) -> Numbers:
        return Numbers(" ".join(self.words), self.line)


@dataclass
class _Instance:
    name: str
    header: _Row
    worded: bool
    rows: list[_Row] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)

    def size(self) -> tuple[int, int]:
        header = self.header.numbers()
        return header.count("jobs", MOST_PARTS), header.count("machines", MOST_MACHINES)

    def cells(self) -> list[_Row]:
        """Every number by itself, with its line."""
        return [_Row(row.line, [word]) for row in self.rows for word in row.words]

    def is_table(self, rows: int, columns: int) -> bool:
        return len(self.rows) == rows and all(len(row.words) == columns for row in self.rows)


def parse_shop_text(text: str) -> dict[str, Any]:
    """Text that is a valid flexible job shop is one, whatever else it could be."""
    try:
        return parse_job_shop(text)
    except InputError as error:
        as_flexible = error
    instances = _instances(text)
    if len(instances) > 1 and all(len(each.header.words) > 1 and each.rows for each in instances):
        names = [f"{each.name} at line {each.header.line}".strip() for each in instances[:_MOST_NAMED]]
        listed = ", ".join(names) + (", ..." if len(instances) > _MOST_NAMED else "")
        raise InputError(f"holds {len(instances)} instances ({listed}); save the one to solve in a file of its own")
    if not instances or not _is_classic(instances[0]):
        raise as_flexible
    if len(instances) > 1:
        raise InputError(f"line {instances[1].header.line}: these numbers follow a line of words that is no heading")
    return _problem(instances[0])


def _instances(text: str) -> list[_Instance]:
    instances: list[_Instance] = []
    name = ""
    after_words = False
    for line, raw in enumerate(text.split("\n"), 1):
        content = raw.partition("#")[0]
        if not (words := content.split()):
            continue
        numeric = [bool(_NUMBER.fullmatch(word)) for word in words]
        if (heading := _HEADING.fullmatch(content)) and instances:
            instances[-1].headings.append(heading[1].lower())
        elif 2 * sum(numeric) + numeric[0] <= len(words):
            after_words = True
            name = named[1] if (named := _NAME.fullmatch(content)) else name
        elif after_words or not instances or _begins_another(instances[-1], words):
            instances.append(_Instance(name, _Row(line, words), worded=after_words))
            name = ""
            after_words = False
        else:
            instances[-1].rows.append(_Row(line, words))
    return instances


def _begins_another(instance: _Instance, words: list[str]) -> bool:
    """Whether `words` look like the first line again, after a whole table of longer or shorter rows."""
    header = instance.header.words
    if len(words) != len(header) or len(header) < 2 or not instance.rows or len(instance.rows[-1].words) == len(words):
        return False
    jobs, machines = instance.size()
    shapes = [(jobs, 2 * machines), (2 * jobs, machines), (machines, jobs)]
    return any(instance.is_table(*shape) for shape in shapes)


def _is_classic(instance: _Instance) -> bool:
    """Otherwise the text is a flexible job shop with a fault, and is refused as one."""
    header = instance.header.words
    if instance.worded or instance.headings or len(header) > _FLEXIBLE_HEADER:
        return True
    jobs, machines = instance.size()
    if not instance.rows or (len(header) == _FLEXIBLE_HEADER and not _is_seed(header[-1], machines)):
        return False
    is_numeric = all(_NUMBER.fullmatch(word) for row in instance.rows for word in row.words)
    return (
        instance.is_table(machines, jobs)
        or instance.is_table(jobs, machines)
        or (is_numeric and _has_pairs(instance, jobs, machines))
        or _visits_all(instance.rows[0].words[::2], machines)
        or _visits_all([word for row in instance.rows for word in row.words][: 2 * machines : 2], machines)
        or _visits_all(instance.rows[-1].words, machines)
    )


def _is_seed(word: str, machines: int) -> bool:
    return word.isdecimal() and float(word) > machines


def _visits_all(words: list[str], machines: int) -> bool:
    numbers = sorted(float(word) if word.isdecimal() else -1 for word in words)
    return numbers in (list(range(machines)), list(range(1, machines + 1)))


def _pairs(row: _Row) -> list[str]:
    """Some collections end each job with -1 -1."""
    return row.words[:-2] if row.words[-2:] == ["-1", "-1"] else row.words


def _has_pairs(instance: _Instance, jobs: int, machines: int) -> bool:
    """Whether each job has a line of machines and times. Routes may differ in length, and visit a machine again."""
    return len(instance.rows) == jobs and all(
        len(words) % 2 == 0 and all(word.isdecimal() and float(word) <= machines for word in words[::2])
        for words in map(_pairs, instance.rows)
    )


def _problem(instance: _Instance) -> dict[str, Any]:
    jobs, machines = instance.size()
    operations = jobs * machines
    count = sum(len(row.words) for row in instance.rows)
    if count > 2 * operations and len(instance.rows) != jobs:
        raise _wrong_count(instance, count)
    cells = instance.cells()
    has_pairs = not instance.headings and _has_pairs(instance, jobs, machines)
    if count == operations and "machines" not in instance.headings:
        is_table = instance.is_table(jobs, machines) or instance.is_table(machines, jobs)
        if not has_pairs or len(instance.header.words) > _FLEXIBLE_HEADER:
            return _flow_shop(instance, cells)
        if is_table:
            raise InputError(
                "could be a flow shop's times, or a job shop's pairs of machine and time; "
                "put the line 'processing times :' above a flow shop's times, or give a job shop as JSON"
            )
    if count == 2 * operations:
        first, second = _split(cells[:operations], machines), _split(cells[operations:], machines)
        if instance.headings[:1] == ["machines"]:
            return _job_shop(first, second, machines)
        in_two_tables = all(_visits_all([cell.words[0] for cell in route], machines) for route in second)
        if instance.headings or (in_two_tables and not has_pairs):
            return _job_shop(second, first, machines)
    if not instance.headings and len(instance.rows) == jobs and (has_pairs or count > operations):
        routes = [[_Row(row.line, [word]) for word in _pairs(row)] for row in instance.rows]
    elif count == 2 * operations:
        routes = _split(cells, 2 * machines)
    else:
        raise _wrong_count(instance, count)
    for job, route in enumerate(routes, 1):
        if len(route) % 2:
            raise InputError(f"line {route[0].line}: job {job} has {len(route)} numbers, so a machine lacks its time")
    return _job_shop([route[::2] for route in routes], [route[1::2] for route in routes], machines)


def _wrong_count(instance: _Instance, count: int) -> InputError:
    jobs, machines = instance.size()
    return InputError(
        f"line {instance.header.line}: {jobs} jobs on {machines} machines need {jobs * machines} numbers as a flow "
        f"shop, or {2 * jobs * machines} as a job shop, but {count} follow"
    )


def _split(cells: list[_Row], length: int) -> list[list[_Row]]:
    return [cells[start : start + length] for start in range(0, len(cells), length)]


def _job_shop(places: list[list[_Row]], times: list[list[_Row]], machines: int) -> dict[str, Any]:
    """`places` and `times` are by job and operation."""
    first = 0 if any(cell.words == ["0"] for route in places for cell in route) else 1
    routes = []
    for job, cells in enumerate(zip(places, times, strict=True), 1):
        route = []
        for step, (place, time) in enumerate(zip(*cells, strict=True), 1):
            operation = f"job {job}, operation {step}"
            machine = place.numbers().whole(f"the machine of {operation}", first, first + machines - 1)
            route.append({f"M{machine}": time.numbers().time(f"the time of {operation}")})
        routes.append(route)
    return job_shop(routes, machines)


def _flow_shop(instance: _Instance, cells: list[_Row]) -> dict[str, Any]:
    """A line with a card for every job. Times are by machine, as Taillard has them, unless their shape is by job."""
    jobs, machines = instance.size()
    times = [cell.numbers().time("a processing time") for cell in cells]
    by_job = jobs != machines and instance.is_table(jobs, machines)
    parts = {
        f"J{job + 1}": {"times": times[job * machines : (job + 1) * machines] if by_job else times[job::jobs]}
        for job in range(jobs)
    }
    return {
        "kind": "conwip",
        "machines": [f"M{number + 1}" for number in range(machines)],
        "parts": parts,
        "demand": dict.fromkeys(parts, 1),
        "cards": jobs,
    }
