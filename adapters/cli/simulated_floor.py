"""The simulated floor on a terminal."""

import logging
import secrets
import threading
from functools import partial

from adapters.cli.reports import print_release, print_totals
from adapters.mqtt.broker import Broker
from adapters.mqtt.embedded import BrokerError
from adapters.studies.simulator import Simulator
from dispatcher.simulation.plant import SimulatedPlant
from dispatcher.simulation.signals import Scenario
from schemas.plant import Plant

log = logging.getLogger(__name__)


def run_floor(
    plant: Plant,
    broker: Broker,
    scenario: Scenario,
    *,
    speed: float,
    duration: float | None,
    stop: threading.Event,
    fresh_ids: bool,
) -> None:
    """Prints releases as they come, and the totals at the end."""
    if plant.plant.clock == "wall":
        log.info('the plant is on the wall clock, so the floor runs in real time; clock = "events" lets it run faster')
        speed = 1.0
    with Simulator(plant, broker, partial(print_release, zone=plant.plant.zone), stop) as simulator:
        start = simulator.starting_time()
        shop = SimulatedPlant(plant, scenario, start)
        scripts = shop.demand(f"SIM-{secrets.token_hex(2)}-" if fresh_ids else "")
        stop_after(duration, stop)
        simulator.run(shop, scripts, speed)
    if not simulator.plans:
        raise BrokerError(f"no dispatcher answered at {broker}; start `dispatcher run` with the same plant file")
    print("\nAs the daemon has it:")
    totals = [(cell, plan.totals) for cell, plan in simulator.plans.items() if plan.totals]
    print_totals("Cell", totals, plant.plant.time_unit)


def stop_after(seconds: float | None, stop: threading.Event) -> None:
    if seconds is not None:
        timer = threading.Timer(seconds, stop.set)
        timer.daemon = True
        timer.start()
