"""Commands that try the dispatcher on a simulated floor: demo and simulate."""

from pathlib import Path

import click

from adapters.cli import options
from adapters.cli.console import stop_on_signal

_duration = click.option("--duration", type=options.POSITIVE, help="Stop after this many seconds.")
_seed = click.option("--seed", type=int, default=1, help="Chooses the made-up orders.")
_speed = click.option("--speed", type=options.POSITIVE, default=400.0, help="Simulated seconds to a real one.")


@click.command()
@_duration
@_seed
@_speed
def demo(duration: float | None, seed: int, speed: float) -> None:
    """Watch a made-up plant's day: orders, a breakdown and a rush."""
    from adapters.cli.demo import run_demo

    run_demo(duration, seed, speed, stop_on_signal)


@click.command()
@options.config
@_duration
@_seed
@_speed
@click.option("--orders", type=click.IntRange(1, 100_000), default=40, help="Orders for each cell, or order desk.")
@options.load
@options.variation
@options.bias
@options.disturb
def simulate(
    config: Path,
    duration: float | None,
    seed: int,
    speed: float,
    orders: int,
    load: float,
    variation: float,
    bias: float,
    disturb: tuple[str, ...],
) -> None:
    """Run the simulated floor alone, against a running broker and daemon.

    It sends made-up orders. It runs in real time unless the plant file says clock = "events".
    """
    from adapters.cli.simulated_floor import run_floor
    from adapters.files.plant_file import read_plant
    from adapters.mqtt.broker import Broker
    from dispatcher.simulation.signals import Scenario

    file = read_plant(config)
    scenario = Scenario(seed=seed, orders=orders, load=load, variation=variation, bias=bias, disturbances=disturb)
    run_floor(
        file.plant, Broker.of(file), scenario, speed=speed, duration=duration, stop=stop_on_signal(), fresh_ids=True
    )


COMMANDS = (demo, simulate)
