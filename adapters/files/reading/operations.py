"""An order's steps, or its duration, from the rows of its operations."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from adapters.files.reading.ids import to_topic_level
from adapters.files.reading.placing import WorkCentres
from adapters.files.reading.source import BadCell, Source
from adapters.files.reading.target import Fields
from schemas.base import is_topic_level
from schemas.errors import shown

_YES = frozenset({"x", "y", "yes", "true", "1", "ja", "j", "tak", "oui", "si", "sí"})
_NO = frozenset({"-", "n", "no", "false", "0", "nein", "nie", "non"})
_READ = ("sequence", "step_name", "time", "total_time", "setup", "fixed", "wait", "outside", "family", "by")


def total_role(source: Source) -> str:
    """Beside another run time, a duration is the whole order's."""
    return "total_time" if source.has("total_time", "time") else "duration"


def steps_of(source: Source, rows: Sequence[int], quantity: float | None, centres: WorkCentres) -> list[Fields]:
    roles = (*_READ, total_role(source))
    operations: list[tuple[int, Fields, list[Fields]]] = []
    is_bad = False
    for row in rows:
        try:
            values = source.filled(row, roles)
            steps = _steps_of_row(source, row, values, quantity or 1, centres)
            if operations and "sequence" in values and values["sequence"] == operations[-1][1].get("sequence"):
                _add_alternative(source, row, steps, operations[-1])
            else:
                operations.append((row, values, steps))
        except BadCell:
            is_bad = True
    if is_bad:
        raise BadCell
    if source.has("step_name"):
        _name(operations)
    if source.after_names_steps:
        _link(source, operations)
    return [step for _, _, steps in operations for step in steps]


def duration_of(source: Source, rows: Sequence[int], quantity: float | None) -> float | None:
    """For a cell that does an order in one operation. A duration goes before a time for each piece."""
    if len(rows) > 1:
        advice = 'select one with --where or --work-centre NAME=, or use a cell of kind = "shop"'
        first = source.rows[rows[0]].number
        source.fault(rows[1], "", f"is a second operation of the order in row {first}, and the cell does one; {advice}")
        raise BadCell
    whole = "duration" if source.has("duration") else "total_time"
    if source.has("duration") and source.has("time", "total_time"):
        duration: float | None = source.value("duration", rows[0])
        if duration is not None:
            return duration
    values = source.filled(rows[0], (whole, "time", "fixed", "setup"))
    if not values.keys() - {"setup"}:
        return None
    run = values.get(whole, values.get("time", 0.0) * (quantity or 1))
    if source.has("setup", "time", "fixed"):
        source.note("an order's duration is its setup and its run time for all pieces")
    return round(float(run + values.get("fixed", 0.0) + values.get("setup", 0.0)), 9)


def _steps_of_row(source: Source, row: int, values: Fields, quantity: float, centres: WorkCentres) -> list[Fields]:
    """A wait in the row of a machine's operation is a step of its own, after it."""
    total = values.get(total_role(source))
    time = values.get("time", None if total is None else total / quantity)
    if outside := _firm(source, row, values.get("outside")):
        wait = values.get("wait") or total or (time or 0.0) * quantity + values.get("fixed", 0.0)
        if not wait:
            source.fault(row, "outside", "needs a wait or a run time, for how long it is expected to take")
            raise BadCell
        return [{"outside": outside, "wait": wait}]
    machines = centres.take(source, row)
    if not machines and values.get("wait") is not None and not time:
        return [{"wait": values["wait"]}]
    if not machines:
        source.require(row, "machines" if source.has("machines") and not source.has("work_centre") else "work_centre")
        raise BadCell
    if time is None and not values.keys() & {"fixed", "setup", "wait"}:
        source.require(row, next(role for role in ("time", "total_time", "duration", "fixed") if source.has(role)))
        raise BadCell
    step: Fields = {"on": machines[0], "time": time or 0.0}
    if len(machines) > 1:
        step = {"on": dict.fromkeys(machines, time or 0.0)}
    for role in ("fixed", "setup", "family", "by"):
        if values.get(role):
            step[role] = values[role]
    if values.get("wait"):
        source.note("a wait is a step of its own, after its operation")
        return [step, {"wait": values["wait"]}]
    return [step]


def _firm(source: Source, row: int, outside: str | None) -> str | None:
    """Where the column only says yes or no, the work centre is the firm."""
    if outside is None or outside.casefold() in _NO:
        return None
    firm: str = (source.value("work_centre", row) or "outside") if outside.casefold() in _YES else outside
    if is_topic_level(firm):
        return firm
    source.note(f"the firm {shown(firm)} is called {shown(to_topic_level(firm))}, since its name stands in a topic")
    return to_topic_level(firm)


def _add_alternative(source: Source, row: int, steps: list[Fields], earlier: tuple[int, Fields, list[Fields]]) -> None:
    """Rows with one sequence number and different work centres are one operation that either can do."""
    first_row, values, first_steps = earlier
    step, first = steps[0], first_steps[0]
    rest = [{key: each[key] for key in each.keys() - {"on", "time", "setup"}} for each in (step, first)]
    is_same_work = rest[0] == rest[1] and source.value("step_name", row) == values.get("step_name")
    if not is_same_work or steps[1:] != first_steps[1:] or "on" not in step or _times(step).keys() & _times(first):
        cause = f"{shown(values['sequence'])} is also in row {source.rows[first_row].number}"
        source.fault(row, "sequence", f"{cause}; if there are several routings, select one with --where")
        raise BadCell
    source.note("rows of an order with one sequence number are one operation, which either work centre can do")
    setups = _setups(first) | _setups(step)
    first["on"] = _times(first) | _times(step)
    first.pop("time", None)
    if any(setups.values()):
        first["setup"] = setups


def _times(step: Fields) -> dict[str, float]:
    return step["on"] if isinstance(step["on"], dict) else {step["on"]: step["time"]}


def _setups(step: Fields) -> dict[str, Any]:
    setup = step.get("setup", 0.0)
    return setup if isinstance(setup, dict) else dict.fromkeys(_times(step), setup)


def _name(operations: Sequence[tuple[int, Fields, list[Fields]]]) -> None:
    """The steps of an order must have different names."""
    counts = Counter(values.get("step_name") for _, values, _ in operations)
    for place, (_, values, steps) in enumerate(operations, 1):
        if (name := values.get("step_name")) is not None:
            name = " ".join(name.split())
            if counts[values["step_name"]] > 1:
                name += f" {values.get('sequence', place)}"
            steps[0] = {"name": name, **steps[0]}


def _link(source: Source, operations: Sequence[tuple[int, Fields, list[Fields]]]) -> None:
    """Predecessors that are not among the operations are finished or left out."""
    places: dict[str, int] = {}
    count = 0
    for _, values, steps in operations:
        count += len(steps)
        places |= {values[role]: count for role in ("step_name", "sequence") if role in values}
    for row, _, steps in operations:
        if (names := source.value("after", row)) is not None:
            steps[0]["after"] = [str(places[name]) for name in names if name in places]
