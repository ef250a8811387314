"""The demo's made-up day: customers' orders from the morning on, a breakdown, and then a rush."""

import math
from dataclasses import replace
from datetime import timedelta, tzinfo

from dispatcher.simulation.plant import SimulatedPlant
from dispatcher.simulation.signals import Signal
from schemas.times import to_datetime, to_instant, to_text

# These are in config/demo.toml.
DESK = "sales"
SHOP = "shop"
BROKEN_MACHINE = "brake"

_FIRST_HOUR = 7
_SATURDAY = 5
# In seconds from the start. The odd seconds keep other events out of the same instant.
_BREAKDOWN_AT = 40 * 60 + 20
_REPAIR_AT = 85 * 60
_RUSH_FROM = 100 * 60
# The order is planned as any other first, which shows what the rush gains.
_RUSH_DELAY_SECONDS = 30
_DUE_STEP_SECONDS = 300
# The simulator's own due dates are so tight that the morning would begin with late orders.
_EXTRA_LEAD_SECONDS = 30 * 60


def next_working_morning(after: float, zone: tzinfo) -> float:
    """A cell's clock cannot go back, so the day is one that is still to come."""
    morning = to_datetime(after, zone).replace(hour=_FIRST_HOUR, minute=0, second=0, microsecond=0)
    while morning.timestamp() <= after or morning.weekday() >= _SATURDAY:
        morning += timedelta(days=1)
    return morning.timestamp()


def scripts_of_the_day(floor: SimulatedPlant) -> dict[str, list[Signal]]:
    start = floor.env.now
    scripts = floor.demand("SO-")
    orders = [_as_a_customer_sends_it(signal) for signal in scripts[DESK]]
    scripts[DESK] = _in_order_of_time([*orders, _rush(orders, start)])
    scripts[SHOP] = _in_order_of_time([*scripts[SHOP], *_breakdown(start)])
    return scripts


def _as_a_customer_sends_it(order: Signal) -> Signal:
    wanted = to_instant(str(order.fields["due"])) + _EXTRA_LEAD_SECONDS
    due = math.ceil(wanted / _DUE_STEP_SECONDS) * _DUE_STEP_SECONDS
    return replace(order, fields={**order.fields, "due": to_text(due), "info": {"note": "a made-up order"}})


def _rush(orders: list[Signal], start: float) -> Signal:
    order = next((each for each in orders if each.at >= start + _RUSH_FROM), orders[-1])
    return Signal(DESK, "order.rushed", order.at + _RUSH_DELAY_SECONDS, {"order": order.fields["order"]})


def _breakdown(start: float) -> list[Signal]:
    machine = {"machine": BROKEN_MACHINE}
    report = {**machine, "until": to_text(start + _REPAIR_AT), "reason": "oil leak"}
    return [
        Signal(SHOP, "machine.down", start + _BREAKDOWN_AT, report),
        Signal(SHOP, "machine.ready", start + _REPAIR_AT, machine),
    ]


def _in_order_of_time(signals: list[Signal]) -> list[Signal]:
    return sorted(signals, key=lambda signal: signal.at)
