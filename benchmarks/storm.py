"""A storm of faults over a working floor. Checks that nothing is lost or doubled, and no ready machine left waiting."""

import shutil
import tempfile
import time
from pathlib import Path

import click

from tests.support.processes import Mosquitto
from tests.support.storm.linked_weather import LinkedStorm
from tests.support.storm.weather import Storm


@click.command(help=__doc__)
@click.option("--seed", default=1, show_default=True)
@click.option("--faults", default=1000, show_default=True, type=click.IntRange(min=1))
@click.option("--protocol", default="5", show_default=True, type=click.Choice(["5", "3.1.1"]))
@click.option("--linked", is_flag=True, help="A plant of linked cells and a storehouse, in two daemons.")
def main(seed, faults, protocol, linked):
    # The folder outlasts a failure, for its logs and databases.
    folder = Path(tempfile.mkdtemp(prefix="storm-"))
    broker = Mosquitto(folder / "broker")
    broker.start()
    started = time.monotonic()
    try:
        storm = (LinkedStorm if linked else Storm)(folder, broker, seed=seed, protocol=protocol)
        report = storm.run(faults, after_squall=lambda done: click.echo(f"\r{done} faults", nl=False, err=True))
    finally:
        click.echo(err=True)
        broker.stop()
    shutil.rmtree(folder)
    print(", ".join(f"{count} {name}" for name, count in report.faults.most_common()))
    seconds = time.monotonic() - started
    print(f"Seed {seed}, {faults} faults in {seconds:.0f} s: {report}. Every promise held, and all verify.")


if __name__ == "__main__":
    main()
