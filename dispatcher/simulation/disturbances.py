"""What goes wrong on a simulated floor, as further events in its script."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dispatcher.simulation.habits import Habit
from dispatcher.simulation.signals import Signal
from schemas.times import to_text

# These are scripted here, but for scrap and slow starts. Those, late returns and habits are the operator's.
_DRAWN = ("breakdown", "change", "cancel", "hold", "rush", "quote", "stock", "scrap", "slow-start")
_OF_A_SHOP = ("absence", "extra-step", "late-return")
# With "take-back", half of the cancellations and rushes are undone.
DISTURBANCES = (*_DRAWN, "take-back", *_OF_A_SHOP, *(habit.value for habit in Habit))
SHARE = 0.15  # of orders or jobs that each disturbance strikes

# When a disturbance begins after its order arrives, and how long it lasts, in the time that a typical order takes.
_LONGEST_DELAY = 3
_SHORTEST_LENGTH = 0.5
_LENGTH_SPREAD = 2
_UNDOING = {"cancel": "order.resumed", "rush": "order.unrushed"}
_SHARE_UNDONE = 0.5
_LOW_STOCK = 1
_AMPLE_STOCK = 1_000_000


@dataclass(frozen=True)
class _Strike:
    """One disturbance, which follows an order's arrival. `choice`, from 0 up to 1, picks what it hits."""

    kind: str
    arrival: Signal
    start: float
    end: float
    choice: float

    def pick(self, names: Sequence[str]) -> str:
        return names[int(self.choice * len(names))]

    def signal(self, event_type: str, at: float, **fields: object) -> Signal:
        return replace(self.arrival, type=event_type, at=at, fields=fields)


def disturbed(
    script: Sequence[Signal],
    *,
    kinds: Collection[str],
    machines: Sequence[str],
    materials: Sequence[str],
    seconds_per_order: float,
    random: np.random.Generator,
) -> list[Signal]:
    """The script with disturbances among its arrivals."""
    signals = list(script)
    repaired_at = dict.fromkeys(machines, 0.0)
    for arrival in script:
        for kind in _DRAWN:
            # Every draw is made whatever is switched on, so that switching one on moves no other.
            strikes, delay, length, choice = random.random(4)
            if kind not in kinds or strikes >= SHARE:
                continue
            start = round(arrival.at + delay * _LONGEST_DELAY * seconds_per_order, 3)
            end = round(start + (_SHORTEST_LENGTH + _LENGTH_SPREAD * length) * seconds_per_order, 3)
            strike = _Strike(kind, arrival, start=start, end=end, choice=choice)
            if kind == "breakdown":
                signals += _breakdown(strike, repaired_at)
            elif kind == "stock":
                signals += _shortage(strike, materials)
            else:
                signals += _news_of_order(strike)
            if "take-back" in kinds and kind in _UNDOING and choice < _SHARE_UNDONE:
                signals.append(strike.signal(_UNDOING[kind], end, order=arrival.fields["order"]))
    return sorted(signals, key=lambda signal: signal.at)


def _breakdown(strike: _Strike, repaired_at: dict[str, float]) -> Iterator[Signal]:
    """A machine's breakdowns do not overlap. About half of them say how long they will last."""
    machine = strike.pick(list(repaired_at))
    if strike.start <= repaired_at[machine]:
        return
    repaired_at[machine] = strike.end
    if strike.start % 2 < 1:
        yield strike.signal("machine.down", strike.start, machine=machine, until=to_text(strike.end))
    else:
        yield strike.signal("machine.down", strike.start, machine=machine)
    yield strike.signal("machine.ready", strike.end, machine=machine)


def _shortage(strike: _Strike, materials: Sequence[str]) -> Iterator[Signal]:
    if materials:
        material = strike.pick(materials)
        yield strike.signal("stock.changed", strike.start, material=material, quantity=_LOW_STOCK)
        yield strike.signal("stock.changed", strike.end, material=material, quantity=_AMPLE_STOCK)


def _news_of_order(strike: _Strike) -> Iterator[Signal]:
    order = strike.arrival.fields["order"]
    match strike.kind:
        case "hold":
            yield strike.signal("order.held", strike.start, order=order)
            yield strike.signal("order.resumed", strike.end, order=order)
        case "change":
            yield strike.signal("order.changed", strike.start, order=order, due=to_text(strike.end))
        case "quote":
            yield strike.signal("order.quote", strike.start, **{**strike.arrival.fields, "order": f"{order}-again"})
        case "cancel":
            yield strike.signal("order.cancelled", strike.start, order=order)
        case "rush":
            yield strike.signal("order.rushed", strike.start, order=order)
