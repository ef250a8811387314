"""The simulated floor on a terminal, and the demo that is built around it."""

import logging
import secrets
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

from adapters.cli.console import progress
from adapters.cli.launch import prepared
from adapters.cli.reports import print_release, print_totals
from adapters.files.plant_file import PlantFile, read_plant, shipped
from adapters.mqtt.broker import Broker
from adapters.mqtt.embedded import BrokerError
from adapters.studies.simulator import Simulator
from dispatcher.simulation.plant import SimulatedPlant, play
from dispatcher.simulation.signals import Scenario, Signal
from dispatcher.simulation.ways import cells_on_ways, desks_of
from schemas.balance import BalanceSettings
from schemas.cells import DispatchingSettings
from schemas.messages import Message, Plan, Totals
from schemas.plant import Plant

log = logging.getLogger(__name__)

_POLICIES = {"Bee colony": "abc", "EDD": "edd", "FCFS": "fcfs"}
_ONLINE_SECONDS = 15


def run_floor(
    plant: Plant,
    broker: Broker,
    scenario: Scenario,
    *,
    speed: float,
    duration: float | None,
    stop: threading.Event,
    fresh_ids: bool = False,
) -> tuple[float, dict[str, list[Signal]]]:
    """Prints releases as they come. Returns the floor's starting time, and the part of the scripts that was played.

    Later news of stock is part of that, since the orders that came may need it.
    """
    if plant.plant.clock == "wall":
        log.info('the plant is on the wall clock, so the floor runs in real time; clock = "events" lets it run faster')
        speed = 1.0
    with Simulator(plant, broker, partial(print_release, zone=plant.plant.zone), stop) as simulator:
        start = simulator.starting_time()
        shop = SimulatedPlant(plant, scenario, start)
        scripts = shop.demand(f"SIM-{secrets.token_hex(2)}-" if fresh_ids else "")
        if duration is not None:
            timer = threading.Timer(duration, stop.set)
            timer.daemon = True
            timer.start()
        simulator.run(shop, scripts, speed)
    if not simulator.plans:
        raise BrokerError(f"no dispatcher answered at {broker}; start `dispatcher run` with the same plant file")
    print("\nAs the daemon has it:")
    totals = [(cell, plan.totals) for cell, plan in simulator.plans.items() if plan.totals]
    print_totals("Cell", totals, plant.plant.time_unit)
    return start, {
        cell: [each for each in script if each.at <= shop.env.now or each.type.startswith("stock.")]
        for cell, script in scripts.items()
    }


def run_demo(duration: float | None, seed: int, speed: float, stopper: Callable[[], threading.Event]) -> None:
    plant = read_plant(shipped("demo.toml")).plant
    scenario = Scenario(seed=seed, backlog=8, load=0.95)
    for chatty in ("adapters.cli.launch", "adapters.daemon", "adapters.web"):
        logging.getLogger(chatty).setLevel(logging.WARNING)
    with (
        tempfile.TemporaryDirectory(prefix="dispatcher-demo-") as folder,
        prepared(PlantFile(Path(folder, "demo.toml"), plant)) as (daemon, broker, board),
    ):
        thread = threading.Thread(target=daemon.run, name="daemon", daemon=True)
        thread.start()
        try:
            deadline = time.monotonic() + _ONLINE_SECONDS
            while daemon.broker_status.trouble and time.monotonic() < deadline:
                time.sleep(0.02)
            print(f"A simulated floor with made-up orders, at {speed:g} times real speed. Ctrl-C ends it early.")
            print(f"The board is at {board} for as long as it runs; --speed 30 gives you longer.")
            print(f"Listen in with: mosquitto_sub -p {broker.port} -t '{plant.mqtt.prefix}/#' -v\n", flush=True)
            start, scripts = run_floor(plant, broker, scenario, speed=speed, duration=duration, stop=stopper())
        finally:
            daemon.stop()
            thread.join()
    _print_policies(plant, scenario, start, scripts)


def _print_policies(plant: Plant, scenario: Scenario, start: float, scripts: dict[str, list[Signal]]) -> None:
    """For linked cells it is the customers' orders that count."""
    cells = {name: settings for name, settings in plant.cells.items() if not isinstance(settings, BalanceSettings)}
    plant = plant.model_copy(update={"cells": cells})
    with progress("Comparing") as report:
        results: dict[str, dict[str, Totals]] = {}
        for label, method in _POLICIES.items():
            report(len(results), len(_POLICIES))
            results[label] = _totals(plant.with_method(method), scenario, start, scripts)
    desks = desks_of(cells)
    on_ways = {cell for desk in desks.values() for cell in cells_on_ways(desk)}
    alone = [name for name, each in cells.items() if isinstance(each, DispatchingSettings) and name not in on_ways]
    for cell in [*alone, *desks]:
        orders = "customers' orders, from the cutter to the end of the line" if cell in desks else f"orders in {cell}"
        print(f"\nThe same {orders}, run to the end under each policy:")
        print_totals("Policy", [(label, totals[cell]) for label, totals in results.items()], plant.plant.time_unit)


def _totals(plant: Plant, scenario: Scenario, start: float, scripts: dict[str, list[Signal]]) -> dict[str, Totals]:
    totals: dict[str, Totals] = defaultdict(Totals)

    def watch(seen: Signal | Message) -> None:
        if isinstance(seen, Plan) and seen.totals:
            totals[seen.cell] = seen.totals

    play(plant, scenario, start, scripts, watch=watch)
    return totals
