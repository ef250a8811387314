"""A simulated storehouse, whose suppliers bring about what the orders need, about when they need it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from dispatcher.simulation.contents import contents_of
from dispatcher.simulation.context import Context
from dispatcher.simulation.link import Link
from dispatcher.simulation.signals import Signal
from schemas.cells import DispatchingSettings
from schemas.messages import Message
from schemas.storehouse import StorehousePlan, StorehouseSettings
from schemas.times import to_text

# In a script only. The storekeeper adds it to the level in the books, and reports the sum as a count.
DELIVERED = "stock.delivered"

_ORDERS_TO_A_DELIVERY = 8
# Of what is needed, this much is bought, for the sake of scrap and miscounts.
_BOUGHT = 1.1
# With the disturbance "stock", this share of the deliveries comes late, by up to the time since it was announced.
_SHARE_LATE = 0.5


class SimulatedStorehouse:
    def __init__(self, context: Context, settings: StorehouseSettings) -> None:
        self.link = Link(context.env, context.cell)
        self._context = context
        self._materials = settings.materials
        self._levels: dict[str, float] = defaultdict(float)

    def demand(self, start: float, label: str = "") -> list[Signal]:
        """It has none of its own."""
        return []

    def supplies(self, start: float, arrivals: Sequence[Signal], label: str = "") -> list[Signal]:
        """The opening stock and the deliveries for these orders. What the plant makes itself is not bought."""
        needs: dict[str, list[tuple[float, float]]] = {material: [] for material in self._materials}
        made: Counter[str] = Counter()
        for arrival in sorted(arrivals, key=lambda signal: signal.at):
            settings = self._context.cells[arrival.cell]
            assert isinstance(settings, DispatchingSettings)
            contents = contents_of(arrival, settings, self._context.plant)
            made.update(contents.makes)
            for material in contents.uses.keys() & needs.keys():
                needs[material].append((arrival.at, contents.uses[material]))
        script: list[Signal] = []
        for material, its_needs in needs.items():
            if made[material]:
                opening = max(0, _bought_for(its_needs) - made[material])
            else:
                opening = _bought_for(its_needs[:_ORDERS_TO_A_DELIVERY])
                script += self._deliveries(material, its_needs, start, label)
            script.insert(0, self._signal("stock.changed", start, material=material, quantity=opening))
        return sorted(script, key=lambda signal: signal.at)

    def without_its_counts(self, script: Sequence[Signal]) -> list[Signal]:
        """Another cell's script, less the counts of materials that are the storehouse's to count."""
        return [
            each for each in script if each.type != "stock.changed" or each.fields["material"] not in self._materials
        ]

    def start(self, script: Sequence[Signal]) -> None:
        self.link.play(script, self._happen)

    def deliver(self, message: Message) -> None:
        if isinstance(message, StorehousePlan):
            self._levels.update((each.material, each.level) for each in message.materials)
        self.link.hear(message)

    def _deliveries(
        self, material: str, needs: Sequence[tuple[float, float]], start: float, label: str
    ) -> Iterator[Signal]:
        """Each is due while the orders that it is for are coming in, and is announced when the one before is due."""
        chance = self._context.chance
        announced = start
        for number, first in enumerate(range(_ORDERS_TO_A_DELIVERY, len(needs), _ORDERS_TO_A_DELIVERY), 1):
            covered = needs[first : first + _ORDERS_TO_A_DELIVERY]
            earliest, latest = covered[0][0], covered[len(covered) // 2][0]
            due = earliest + chance.draw("due", material, number) * (latest - earliest)
            due = round(max(due, announced + self._context.plant.unit_seconds), 3)
            comes = due
            if "stock" in self._context.scenario.disturbances and chance.draw("late", material, number) < _SHARE_LATE:
                comes = round(due + chance.draw("how late", material, number) * (due - announced), 3)
            delivery = {
                "material": material,
                "quantity": _bought_for(covered),
                "delivery": f"{label}{material}-{number}",
            }
            yield self._signal("stock.expected", announced, **delivery, arrives=to_text(due))
            yield self._signal(DELIVERED, comes, **delivery)
            announced = due

    def _happen(self, signal: Signal) -> None:
        material = str(signal.fields.get("material"))
        if signal.type != DELIVERED:
            self.link.forward(signal)
            return
        self._levels[material] = max(0.0, self._levels[material]) + float(str(signal.fields["quantity"]))
        self.link.send("stock.expected", material=material, delivery=signal.fields["delivery"], quantity=0)
        self.link.send("stock.changed", material=material, quantity=self._levels[material])

    def _signal(self, event_type: str, at: float, **fields: object) -> Signal:
        return Signal(self._context.cell, event_type, at, fields)


def _bought_for(needs: Sequence[tuple[float, float]]) -> int:
    return math.ceil(_BOUGHT * sum(quantity for _, quantity in needs))


FLOOR = SimulatedStorehouse
