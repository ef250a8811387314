"""What goes wrong on a simulated floor, as further events in its script."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from dispatcher.simulation.signals import Signal
from schemas.times import to_text

# Scrap and slow starts are in the machines' own behaviour; the rest are scripted here.
DISTURBANCES = ("breakdown", "change", "cancel", "hold", "rush", "quote", "stock", "scrap", "slow-start")
SHARE = 0.15  # of orders or jobs that each disturbance strikes


def disturbed(
    script: Sequence[Signal],
    kinds: Collection[str],
    machines: Sequence[str],
    materials: Sequence[str],
    pace: float,
    random: np.random.Generator,
) -> list[Signal]:
    """The script with disturbances among its arrivals. `pace` is the seconds of work in a typical order."""
    signals = list(script)
    repaired = dict.fromkeys(machines, 0.0)
    for arrival in script:
        for kind in DISTURBANCES:
            # Every draw is made whatever is switched on, so that switching one on moves no other.
            strikes, delay, length, choice = random.random(4)
            if kind in kinds and strikes < SHARE:
                start = round(arrival.at + delay * 3 * pace, 3)
                end = round(start + (0.5 + 2 * length) * pace, 3)
                signals += _strike(kind, arrival, start, end, choice, repaired, materials)
    return sorted(signals, key=lambda signal: signal.at)


def _strike(
    kind: str,
    arrival: Signal,
    start: float,
    end: float,
    choice: float,
    repaired: dict[str, float],
    materials: Sequence[str],
) -> Iterator[Signal]:
    def signal(event_type: str, at: float, **fields: object) -> Signal:
        return replace(arrival, type=event_type, at=at, fields=fields)

    order = arrival.fields["order"]
    if kind == "breakdown":
        machine = list(repaired)[int(choice * len(repaired))]
        if start > repaired[machine]:
            repaired[machine] = end
            yield signal("machine.down", start, machine=machine, **({"until": to_text(end)} if start % 2 < 1 else {}))
            yield signal("machine.ready", end, machine=machine)
    elif kind == "stock" and materials:
        material = materials[int(choice * len(materials))]
        yield signal("stock.changed", start, material=material, quantity=1)
        yield signal("stock.changed", end, material=material, quantity=1_000_000)
    elif kind == "hold":
        yield signal("order.held", start, order=order)
        yield signal("order.resumed", end, order=order)
    elif kind == "change":
        yield signal("order.changed", start, order=order, due=to_text(end))
    elif kind == "quote":
        yield signal("order.quote", start, **{**arrival.fields, "order": f"{order}-again"})
    elif kind in ("cancel", "rush"):
        yield signal({"cancel": "order.cancelled", "rush": "order.rushed"}[kind], start, order=order)
