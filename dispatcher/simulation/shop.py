"""A simulated shop, with its workers and with orders that may bring their own steps."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dispatcher.colony.streams import derive
from dispatcher.simulation.context import Context, Process
from dispatcher.simulation.disturbances import SHARE
from dispatcher.simulation.floor import SimulatedDispatchingFloor, SimulatedFloor
from dispatcher.simulation.machines import SimulatedMachines
from dispatcher.simulation.one_offs import OneOffs, as_sent
from dispatcher.simulation.routing import Reports
from dispatcher.simulation.shop_mix import ShopMix
from dispatcher.simulation.signals import Fields, Signal
from schemas.messages import Message, Release
from schemas.routes import RouteStep
from schemas.sent_routes import SentRoutes
from schemas.shop import LotsSettings

# In time units: how long after an order's arrival a worker may leave or a step may be added, and an absence's length.
_LONGEST_DELAY = 120
_ABSENCE = (30, 240)


class ShopRouting:
    """A release is one step on the machine that it names. Its worker stays for all of it, or for the setup."""

    def __init__(self, machines: Sequence[str], routes: SentRoutes) -> None:
        self.fed_machines = machines
        self._routes = routes

    def machines_for(self, release: Release) -> Sequence[str]:
        return list(self._step_of(release).times)

    def is_last_step(self, release: Release) -> bool:
        step = release.step or 1
        route = self._routes.route_of(release.order, step, release.machine) or ()
        return not any(later.times or later.outside for later in route[step:])

    def place_of(self, release: Release) -> Fields:
        return {"machine": release.machine, "step": release.step}

    def work(self, release: Release, machines: SimulatedMachines, reports: Reports) -> Process:
        job = (release.order, release.step)
        attended = release.duration if self._step_of(release).attended else release.setup or 0.0
        yield from machines.occupy(release.machine, attended, job=job, worker=release.worker)
        yield from machines.occupy(release.machine, release.duration - attended, job=job)
        reports.report_finished(release)
        reports.report_ready(release.machine)

    def _step_of(self, release: Release) -> RouteStep:
        step = release.step or 1
        route = self._routes.route_of(release.order, step, release.machine)
        return route[step - 1] if route else RouteStep()


class SimulatedShop:
    """A dispatching floor, with the disturbances that only a shop has."""

    def __init__(self, context: Context, settings: LotsSettings) -> None:
        self._context = context
        self._settings = settings
        self._routes = SentRoutes(settings)
        routing = ShopRouting(settings.machines, self._routes)
        self._floor = SimulatedDispatchingFloor(context, settings, mix=ShopMix(context, settings), routing=routing)
        self.link = self._floor.link

    def demand(self, start: float, label: str = "") -> list[Signal]:
        script = _without_cancelled_components(self._floor.demand(start, label))
        arrivals = [signal for signal in script if signal.type == "order.arrived"]
        if "absence" in self._context.scenario.disturbances and self._settings.workers:
            script += self._absences(arrivals)
        if "extra-step" in self._context.scenario.disturbances:
            script += self._extra_steps(arrivals)
        return sorted(script, key=lambda signal: signal.at)

    def troubles(self, start: float, ordered: Sequence[Signal]) -> list[Signal]:
        script = self._floor.troubles(start, ordered)
        if "absence" in self._context.scenario.disturbances and self._settings.workers:
            script += self._absences(ordered)
        return sorted(script, key=lambda signal: signal.at)

    def expect(self, ordered: Sequence[Signal]) -> None:
        self.link.play(ordered, self._note_route)

    def start(self, script: Sequence[Signal]) -> None:
        self.link.play([signal for signal in script if signal.type.startswith("order.")], self._note_route)
        self._floor.start(script)

    def deliver(self, message: Message) -> None:
        self._floor.deliver(message)

    def _note_route(self, signal: Signal) -> None:
        model = self._settings.events[signal.type]
        with suppress(ValueError):
            self._routes.note(model.model_validate(signal.fields, context=self._context.plant.context))

    def _absences(self, arrivals: Sequence[Signal]) -> Iterator[Signal]:
        """A worker's absences do not overlap."""
        workers = self._settings.workers
        back_at = dict.fromkeys(workers, 0.0)
        for _, leaves, random in self._struck("absence", arrivals):
            worker = workers[random.integers(len(workers))]
            if leaves > back_at[worker]:
                back_at[worker] = round(leaves + random.uniform(*_ABSENCE) * self._context.plant.unit_seconds, 3)
                yield Signal(self._context.cell, "worker.absent", leaves, {"worker": worker})
                yield Signal(self._context.cell, "worker.present", back_at[worker], {"worker": worker})

    def _extra_steps(self, arrivals: Sequence[Signal]) -> Iterator[Signal]:
        one_offs = OneOffs(self._settings)
        for order, at, random in self._struck("extra-step", arrivals):
            steps = order.get("steps")
            quantity = order.get("quantity")
            if isinstance(steps, list) and isinstance(quantity, int):
                extra = as_sent([one_offs.machine_step("extra", quantity, random)])
                yield Signal(self._context.cell, "order.changed", at, {"order": order["order"], "steps": steps + extra})

    def _struck(self, kind: str, arrivals: Sequence[Signal]) -> Iterator[tuple[Fields, float, np.random.Generator]]:
        """The orders that a disturbance follows, each with when it does and with random numbers of its own."""
        context = self._context
        for number, arrival in enumerate(arrivals):
            random = np.random.default_rng(derive(context.scenario.seed, context.cell, kind, number))
            if random.random() < SHARE:
                delay = random.uniform(0, _LONGEST_DELAY) * context.plant.unit_seconds
                yield arrival.fields, round(arrival.at + delay, 3), random


def _without_cancelled_components(script: Sequence[Signal]) -> list[Signal]:
    """An order that waited for a cancelled one would be blocked to the end."""
    cancelled = [signal.fields["order"] for signal in script if signal.type == "order.cancelled"]

    def freed(signal: Signal) -> Signal:
        after = signal.fields.get("after")
        if not isinstance(after, list) or not any(order in cancelled for order in after):
            return signal
        return replace(signal, fields={key: value for key, value in signal.fields.items() if key != "after"})

    return [freed(signal) for signal in script]


def simulated_shop(context: Context, settings: LotsSettings) -> SimulatedFloor:
    return SimulatedShop(context, settings)


FLOOR = simulated_shop
