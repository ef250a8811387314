"""Simulated customers, who order products at the rate that loads the busiest machine or worker of the ways."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product as combinations

from dispatcher.simulation.contents import Contents, contents_of
from dispatcher.simulation.context import Context
from dispatcher.simulation.demand import arrivals_of, draw_lead_time, draw_penalty, open_share
from dispatcher.simulation.disturbances import disturbed
from dispatcher.simulation.link import Link
from dispatcher.simulation.signals import Signal
from dispatcher.simulation.ways import orders_on_the_way
from schemas.cells import DispatchingSettings
from schemas.messages import Message
from schemas.products import DeskSettings
from schemas.times import to_text

_QUANTITIES = (1, 2, 3, 4)
# The least and the most for one product.
_PRICE = (25, 80)


class SimulatedCustomers:
    def __init__(self, context: Context, settings: DeskSettings) -> None:
        self.link = Link(context.env, context.cell)
        self._context = context
        self._settings = settings

    def demand(self, start: float, label: str = "") -> list[Signal]:
        """An order is due the usual lead time after it could be done in an empty plant."""
        context = self._context
        random = context.chance.generator()
        products = list(self._settings.products)
        seconds_per_order = self._seconds_per_order(start)
        script = []
        for arrival in arrivals_of(context.scenario, start, label, seconds_per_order, random):
            product = products[random.integers(len(products))]
            quantity = _QUANTITIES[random.integers(len(_QUANTITIES))]
            way = self._settings.way_of(product)
            own_time = sum(contents.own_time for _, _, contents in self._way(product, quantity))
            own_time += sum(entry.transfer or 0 for entry in way)
            lead_time = round(own_time * context.plant.unit_seconds) + draw_lead_time(arrival, random)
            fields = {
                "order": arrival.order,
                "product": product,
                "quantity": quantity,
                "due": to_text(arrival.at + lead_time),
                "penalty": draw_penalty(random),
                "revenue": quantity * int(random.integers(*_PRICE, endpoint=True)),
            }
            script.append(Signal(context.cell, "order.arrived", arrival.at, fields))
        kinds = set(context.scenario.disturbances) - {"breakdown"}
        return disturbed(
            script, kinds=kinds, machines=(), materials=(), seconds_per_order=seconds_per_order, random=random
        )

    def start(self, script: Sequence[Signal]) -> None:
        self.link.play(script, self.link.forward)

    def deliver(self, message: Message) -> None:
        self.link.hear(message)

    def _way(self, product: str, quantity: int) -> Iterator[tuple[str, DispatchingSettings, Contents]]:
        fields = {"order": "any", "product": product, "quantity": quantity}
        for order in orders_on_the_way(self._settings, Signal(self._context.cell, "order.arrived", 0.0, fields)):
            settings = self._context.cells[order.cell]
            assert isinstance(settings, DispatchingSettings)
            yield order.cell, settings, contents_of(order, settings, self._context.plant)

    def _seconds_per_order(self, start: float) -> float:
        plant = self._context.plant
        typical = list(combinations(self._settings.products, _QUANTITIES))
        work: dict[tuple[str, str], float] = defaultdict(float)
        makers = {}
        for product, quantity in typical:
            for cell, settings, contents in self._way(product, quantity):
                makers[cell] = settings
                for name, time in contents.work.items():
                    work[cell, name] += time / len(typical)
        busiest = max(
            (
                time / open_share(plant, (makers[cell].calendar, makers[cell].calendars.get(name)), start)
                for (cell, name), time in work.items()
            ),
            default=0.0,
        )
        return (busiest or 1.0) * plant.unit_seconds


FLOOR = SimulatedCustomers
