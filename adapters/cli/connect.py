"""Commands for joining up a plant: send, record and schema."""

import json
import logging
import secrets
import sys
import time
from pathlib import Path
from typing import Any

import click

from adapters.cli import options
from adapters.cli.console import stop_on_signal, write_json

log = logging.getLogger(__name__)


@click.command()
@click.argument("cell")
@click.argument("event_type", metavar="TYPE")
@click.argument("fields", metavar="[FIELD=VALUE... | JSON]", nargs=-1)
@options.config
def send(cell: str, event_type: str, fields: tuple[str, ...], config: Path) -> None:
    """Publish one event, after checking it. For example: send cutting machine.ready machine=jet"""
    from adapters.files.plant_file import read_plant
    from adapters.journal.intake import parse_event
    from adapters.mqtt.broker import Broker
    from adapters.mqtt.command_client import CommandClient
    from schemas.decoding import decode_json, encode_json
    from schemas.errors import InputError, unknown

    file = read_plant(config)
    if cell not in file.plant.cells:
        raise InputError(unknown("cell", cell, file.plant.cells))
    payload: dict[str, Any] = {"id": f"send-{secrets.token_hex(6)}"}
    for field in fields:
        if field.lstrip().startswith("{"):
            payload |= decode_json(field)
        elif "=" in field:
            name, _, value = field.partition("=")
            payload[name] = value.split(",") if name == "machines" else value
        else:
            raise click.BadParameter(f"{field!r} is neither FIELD=VALUE nor a JSON object")
    parse_event(file.plant, cell, event_type, payload)
    topic = file.plant.event_topic(cell, event_type)
    with CommandClient(Broker.of(file)) as client:
        client.send(topic, encode_json(payload))
        client.flush()
    write_json(encode_json({"topic": topic, "payload": payload}))


@click.command()
@options.config
@click.option("--duration", type=options.POSITIVE, help="Stop after this many seconds.")
def record(config: Path, duration: float | None) -> None:
    """Write what the daemon would hear as a replay log, on standard output, until Ctrl-C."""
    from adapters.files.logs import log_line
    from adapters.files.plant_file import read_plant
    from adapters.mqtt.broker import Broker
    from adapters.mqtt.command_client import CommandClient
    from schemas.mappings import merged_filters
    from schemas.times import to_text

    file = read_plant(config)
    stop = stop_on_signal()
    filters = merged_filters([*file.plant.subscriptions, *file.plant.sparkplug_filters])
    with CommandClient(Broker.of(file), filters) as client:
        log.info("recording %s", ", ".join(filters))
        deadline = time.monotonic() + (duration or float("inf"))
        while (message := client.receive(0.1)) or not stop.is_set():
            if message:
                retained = {"retain": True} if message.retain else {}
                write_json(log_line(message.topic, bytes(message.payload), to_text(time.time()), **retained))
                sys.stdout.flush()
            if time.monotonic() > deadline:
                return


@click.command()
@click.argument("directory", type=click.Path(path_type=Path, file_okay=False), default="dispatcher-schemas")
def schema(directory: Path) -> None:
    """Write JSON Schemas and an AsyncAPI 3 document of the interface."""
    from adapters.files.interface import documents

    directory.mkdir(parents=True, exist_ok=True)
    for name, document in documents().items():
        (directory / name).write_text(json.dumps(document, indent=1) + "\n")
        print(directory / name)


COMMANDS = (send, record, schema)
