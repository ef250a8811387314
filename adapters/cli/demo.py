"""The demo: a broker, the daemon and a made-up plant's day in one process."""

import logging
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path

from adapters.cli.demo_comparison import print_comparison
from adapters.cli.demo_day import next_working_morning, scripts_of_the_day
from adapters.cli.demo_start import announce_compiling, announce_start, wait_for_solvers
from adapters.cli.demo_story import Narrator
from adapters.cli.launch import prepared
from adapters.cli.simulated_floor import stop_after
from adapters.files.plant_file import PlantFile, read_plant, shipped
from adapters.mqtt.broker import Broker
from adapters.studies.simulator import Simulator
from dispatcher.simulation.plant import SimulatedPlant
from dispatcher.simulation.signals import Scenario, Signal
from schemas.plant import Plant

_ONLINE_SECONDS = 15
_HOUR = 3600


def run_demo(duration: float | None, seed: int, speed: float, stopper: Callable[[], threading.Event]) -> None:
    announce_start()
    plant = read_plant(shipped("demo.toml")).plant
    scenario = Scenario(seed=seed, orders=24, backlog=8, load=0.95)
    for chatty in ("adapters.cli.launch", "adapters.daemon", "adapters.jit.background", "adapters.web"):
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
            announce_compiling(daemon)
            _introduce(plant, broker, board, speed)
            stop = stopper()
            start = next_working_morning(time.time() + _HOUR, plant.plant.zone)
            narrator = Narrator(daemon.views, str(board), plant.plant.zone, start)
            floor = SimulatedPlant(plant, scenario, start)
            scripts = scripts_of_the_day(floor)
            with Simulator(plant, broker, narrator.hear, stop) as simulator:
                stop_after(duration, stop)
                simulator.run(floor, scripts, speed, narrator.catch_up)
            narrator.close()
        finally:
            daemon.stop()
            thread.join()
        can_compare = wait_for_solvers(daemon)
    if can_compare:
        print_comparison(plant, scenario, start, _played(scripts, floor.env.now))
    print("\nNext, try it on an export of your own orders:\n\n    dispatcher init --from orders.xlsx")


def _introduce(plant: Plant, broker: Broker, board: str | None, speed: float) -> None:
    print(f"\nThis is one day in a sheet metal plant, at {speed:g} times real speed. Plant and orders are made up.")
    print(f"Open the board at {board} while it runs. --speed 100 gives you longer, and Ctrl-C ends it.")
    print(f"To see every message: mosquitto_sub -p {broker.port} -t '{plant.mqtt.prefix}/#' -v", flush=True)


def _played(scripts: dict[str, list[Signal]], until: float) -> dict[str, list[Signal]]:
    """Later repairs and news of stock are kept, since the orders that came may need them."""
    return {
        cell: [each for each in script if each.at <= until or each.type.startswith(("stock.", "machine.ready"))]
        for cell, script in scripts.items()
    }
