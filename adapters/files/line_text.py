"""The two usual text formats of assembly line benchmarks."""

import re
from typing import Any

from adapters.files.numbers import Numbers
from schemas.errors import InputError, over_limit, shown
from schemas.limits import MOST_MACHINES, MOST_TASKS

_CANNOT = ("inf", "infinity")


def parse_worker_times(text: str) -> dict[str, Any]:
    """One-sided lines (Chaves, Miralles and Lorena): the number of tasks, a line of times by worker for each with Inf
    for "cannot", then pairs of tasks in order, ended by -1 -1."""
    numbers = Numbers(text)
    tasks: dict[str, Any] = {}
    workers = 0
    for task in range(1, 1 + numbers.count("tasks", MOST_TASKS)):
        times = {}
        count = 0
        while not count or numbers.line_goes_on():
            count += 1
            if numbers.peek().lower() in _CANNOT:
                numbers.word("")
            else:
                times[f"w{count}"] = numbers.time(f"a time of task {task}")
        workers = workers or count
        if count > MOST_MACHINES:
            raise InputError(f"line {numbers.line}: {over_limit(count, 'workers', MOST_MACHINES)}")
        if count != workers:
            raise InputError(f"line {numbers.line}: task {task} has {count} times, and the first task has {workers}")
        tasks[f"t{task}"] = {"times": times, "after": []}
    while numbers.peek() not in ("", "-1"):
        _read_pair(numbers, tasks)
    return _problem(1, workers, tasks)


def parse_two_sided(text: str) -> dict[str, Any]:
    """Two-sided lines, in sections headed like `<task times>`. All workers are alike."""
    sections = {}
    for match in re.finditer(r"<([^<>\n]*)>([^<]*)", text):
        sections[match[1].strip().lower()] = Numbers(match[2].replace(",", " "), 1 + text.count("\n", 0, match.start()))

    def section(name: str) -> Numbers:
        if name not in sections:
            raise InputError(f"the section <{name}> is missing")
        return sections[name]

    count = section("number of tasks").count("tasks", MOST_TASKS)
    stations = section("mated-station number").count("mated stations", MOST_MACHINES // 2)
    tasks: dict[str, Any] = {f"t{task}": {"after": []} for task in range(1, count + 1)}
    times = section("task times")
    sides = section("task directions")
    pairs = section("precedence relations")
    for _ in range(count):
        task = times.whole("a task", 1, count)
        time = times.time("a task's time")
        tasks[f"t{task}"]["times"] = {f"w{worker + 1}": time for worker in range(2 * stations)}
        task = sides.whole("a task", 1, count)
        side = sides.word("a task's side")
        if side.upper() not in ("L", "R", "E"):
            raise InputError(f"line {sides.line}: a task's side must be L, R or E, not {shown(side)}")
        tasks[f"t{task}"]["side"] = side.upper()
    for numbers in (times, sides):
        numbers.expect_end(f"the last of {count} tasks")
    while pairs.peek():
        _read_pair(pairs, tasks)
    return _problem(2, stations, tasks)


def _read_pair(numbers: Numbers, tasks: dict[str, Any]) -> None:
    before, after = (numbers.whole(what, 1, len(tasks)) for what in ("a predecessor", "its successor"))
    tasks[f"t{after}"]["after"].append(f"t{before}")


def _problem(sides: int, stations: int, tasks: dict[str, Any]) -> dict[str, Any]:
    workers = [f"w{number + 1}" for number in range(sides * stations)]
    return {"kind": "line-balance", "sides": sides, "stations": stations, "workers": workers, "tasks": tasks}
