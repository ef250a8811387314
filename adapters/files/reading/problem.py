"""A table of orders as a problem for `solve`, where there is no plant."""

from collections.abc import Callable
from datetime import UTC, date
from typing import Any

from adapters.files.reading.book import Progress, read_book
from adapters.files.reading.options import ReadingOptions
from adapters.files.reading.placing import Placer
from adapters.files.reading.reading import Reading
from adapters.files.reading.source import Source
from adapters.files.reading.sources import RUN_TIMES, Files, Sources, open_sources
from adapters.files.reading.target import Clock, Fields, Names, Target
from adapters.files.reading.vocabulary import ROLES
from schemas.base import validated
from schemas.errors import InputError
from schemas.priority import PriorityOrder
from schemas.shop_problem import ProblemOrder
from schemas.times import to_datetime, to_instant

_MINUTE = 60.0
_ROLES = [role for role in ROLES if role not in ("material", "material_quantity", "cell", "by")]
_SHOP_FIELDS = ("order", "steps", "quantity", "due", "penalty", "earliest_start", "after")
_ONE_MACHINE_FIELDS = ("order", "duration", "due", "penalty", "earliest_start", "after")
_MACHINE = "machine"


def table_problem(
    files: Files, options: ReadingOptions, start: float, progress: Progress | None = None
) -> tuple[dict[str, Any], Reading]:
    """The problem, as a JSON file would have it. Dates become minutes from `start`, and units become minutes.

    Operations give a shop whose machines are their work centres. Orders give a priority problem, or a shop of one
    machine if some must wait. Raises NoHeader, or a Refusal.
    """
    if options.info:
        raise InputError("--info: a problem has no place for further columns")
    sources = open_sources(files, _ROLES, Names((), {}), options, Clock(_MINUTE, allows_plain=True))
    for source in sources.orders:
        _require_one_scale(source, sources)
    sources.refuse_if_faulty()
    has_routes = bool(sources.routings) or any(map(_has_routes, sources.orders))
    must_wait = any(any(each.peek(role)) for each in sources.orders for role in ("earliest_start", "after", "parent"))
    is_dated = not all(source.has_plain_times for source in sources.orders)
    if has_routes:
        target = Target("", _SHOP_FIELDS, _in_minutes(_shop_order, start, is_dated))
    elif must_wait:
        target = Target("", _ONE_MACHINE_FIELDS, _in_minutes(_one_machine_order, start, is_dated))
        sources.reading.notes.append("some orders must wait, so this is a shop of one machine, which has no revenue")
    else:
        target = Target("", PriorityOrder.model_fields, _in_minutes(_priority_order, start, is_dated))
    reading = read_book(sources, Placer([target], "", options), progress)
    orders = reading.orders[""]
    dues = [order["due"] for order in orders if order.get("due") is not None]
    if is_dated:
        reading.notes.append(f"times are minutes from {_as_text(start)} UTC")
        if dues:
            reading.due_range = (_as_text(start + min(dues) * _MINUTE), _as_text(start + max(dues) * _MINUTE))
    if not has_routes and not must_wait:
        return {"kind": "priority", "orders": orders}, reading
    machines = list(dict.fromkeys(filter(None, reading.work_centres.values()))) or [_MACHINE]
    objective = "tardiness" if dues else "makespan"
    return {"kind": "shop", "machines": machines, "objective": objective, "orders": orders}, reading


def _has_routes(source: Source) -> bool:
    if not source.has("work_centre", "machines") or not source.has(*RUN_TIMES):
        return False
    return source.has("sequence", "step_name") or len(set(source.peek("order"))) < len(source.rows)


def _require_one_scale(source: Source, sources: Sources) -> None:
    """A time with a unit becomes minutes, and a plain due date beside it could be in either."""
    if not source.has_plain_times:
        return
    times = [(each, role) for each in sources.all for role in (*RUN_TIMES, "setup", "wait") if each.has(role)]
    times += [(source, role) for role in ("due", "earliest_start") if any(source.peek(role))]
    scaled = [each.columns[role].text for each, role in times if each.is_scaled(role)]
    for each, role in times:
        if scaled and not each.states_unit(role):
            each.faults.of_table(
                f"column {each.columns[role].text}: has no unit, though {scaled[0]} has one;"
                f" say which with --unit {role}=UNIT"
            )


def _in_minutes(build: Callable[[Fields], Fields], start: float, is_dated: bool) -> Callable[[Fields], Fields]:
    def converted(fields: Fields) -> Fields:
        for name in ("due", "earliest_start"):
            if name in fields and (is_dated or isinstance(fields[name], date)):
                try:
                    fields[name] = round((to_instant(fields[name], UTC) - start) / _MINUTE, 6)
                except ValueError as error:
                    raise InputError(f"{name}: {error}") from None
        if "earliest_start" in fields:
            fields["earliest_start"] = max(fields["earliest_start"], 0.0)
        return build(fields)

    return converted


def _priority_order(fields: Fields) -> Fields:
    return validated(PriorityOrder, fields).model_dump()


def _shop_order(fields: Fields) -> Fields:
    if "steps" not in fields:
        raise InputError("order: has no operations")
    return validated(ProblemOrder, fields).model_dump(exclude_unset=True)


def _one_machine_order(fields: Fields) -> Fields:
    if "duration" not in fields:
        raise InputError("duration: is required")
    steps = [{"on": _MACHINE, "time": fields.pop("duration")}]
    return _shop_order(fields | {"steps": steps})


def _as_text(instant: float) -> str:
    return f"{to_datetime(instant, UTC):%Y-%m-%d %H:%M}"
