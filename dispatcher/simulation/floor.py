"""What the simulated floor of any cell can do, and the floor of a cell whose machines take releases."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from dispatcher.simulation.context import Context
from dispatcher.simulation.demand import Demand, OrderMix
from dispatcher.simulation.link import Link
from dispatcher.simulation.machines import SimulatedMachines
from dispatcher.simulation.operator import SimulatedOperator
from dispatcher.simulation.routing import Routing
from dispatcher.simulation.signals import Signal
from schemas.cells import DispatchingSettings
from schemas.messages import Message


class SimulatedFloor(Protocol):
    """What a kind's `FLOOR` returns, given a `Context` and the cell's settings."""

    link: Link

    def demand(self, start: float, label: str = "") -> list[Signal]:
        """The scenario's script. `label` goes before each order's id."""

    def start(self, script: Sequence[Signal]) -> None: ...

    def deliver(self, message: Message) -> None: ...


@runtime_checkable
class FloorOnAWay(Protocol):
    """The floor of a cell that can get its orders from an order desk."""

    def troubles(self, start: float, ordered: Sequence[Signal]) -> list[Signal]:
        """Its script where the desk sends these orders: what befalls its machines, workers and stock."""

    def expect(self, ordered: Sequence[Signal]) -> None:
        """Lets it know the orders that the desk will send."""


class SimulatedDispatchingFloor:
    """What varies by kind is handed in: the orders that come, and the way that a release takes."""

    def __init__(self, context: Context, settings: DispatchingSettings, *, mix: OrderMix, routing: Routing) -> None:
        reports_jobs = settings.handshake == "explicit"
        self.link = Link(context.env, context.cell, reports_jobs=reports_jobs)
        self._demand = Demand(context, settings, mix)
        self._machines = SimulatedMachines(context, settings)
        self._operator = SimulatedOperator(
            context,
            link=self.link,
            machines=self._machines,
            routing=routing,
            starts_slowly=reports_jobs and "slow-start" in context.scenario.disturbances,
        )

    def demand(self, start: float, label: str = "") -> list[Signal]:
        return self._demand.script(start, label)

    def troubles(self, start: float, ordered: Sequence[Signal]) -> list[Signal]:
        return [each for each in self._demand.script_around(start, ordered) if not each.type.startswith("order.")]

    def expect(self, ordered: Sequence[Signal]) -> None:
        """A release says all that this floor needs."""

    def start(self, script: Sequence[Signal]) -> None:
        self.link.play(script, self._happen)
        self._operator.ask_for_work()

    def deliver(self, message: Message) -> None:
        self._operator.hear(message)
        self.link.hear(message)

    def _happen(self, signal: Signal) -> None:
        """In a script, a ready is a repair. The operator sends all other readies."""
        if signal.type == "machine.down":
            self._machines.break_down(str(signal.fields["machine"]))
        elif signal.type == "machine.ready":
            machine = str(signal.fields["machine"])
            if not self._machines.is_down(machine):
                return
            self._machines.repair(machine)
        self.link.forward(signal)
