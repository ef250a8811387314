"""The command that sends an export's orders to their cells."""

from pathlib import Path
from typing import Any

import click

from adapters.cli import options
from adapters.cli.console import write_json


@click.command("import-orders")
@click.argument("file", type=options.FILE)
@options.config
@click.option("--cell", required=True, help="The cell that gets the orders.")
@click.option("--dry-run", is_flag=True, help="Print the orders as replay-log lines, and send nothing.")
@options.table
def import_orders(file: Path, config: Path, cell: str, dry_run: bool, **table: Any) -> None:
    """Send the orders of a CSV or xlsx file to the broker. If any row is bad, none is sent."""
    from adapters.cli.order_reading import read_and_show
    from adapters.files.plant_file import read_plant
    from adapters.mqtt.broker import Broker
    from adapters.mqtt.command_client import CommandClient
    from schemas.decoding import encode_json

    plant_file = read_plant(config)
    orders = read_and_show(file, plant_file, cell, table).orders[cell]
    topic = plant_file.plant.event_topic(cell, "order.arrived")
    if dry_run:
        for order in orders:
            write_json(encode_json({"topic": topic, "payload": order}))
        return
    with CommandClient(Broker.of(plant_file)) as client:
        client.send(topic, *map(encode_json, orders))
        client.flush()
    print(f"Sent {len(orders)} orders to {cell}. Any that it has had before are ignored.")


COMMANDS = (import_orders,)
