"""The command that sends an export's orders to their cells."""

import sys
from pathlib import Path
from typing import Any

import click

from adapters.cli import options
from adapters.cli.console import write_json
from adapters.cli.next_step import name_next_step


def _source(context: click.Context, option: click.Parameter, name: str | None) -> str | None:
    from schemas.base import to_name

    try:
        return None if name is None else to_name(name)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


@click.command("import-orders")
@click.argument("file", type=options.FILE)
@options.config
@click.option("--cell", help="The cell that gets the orders, unless the file or its profile says.")
@click.option("--dry-run", is_flag=True, help="Send nothing. Print replay-log lines, or with --sync the difference.")
@click.option("--sync", is_flag=True, help="Also change and cancel orders, so that the cell agrees with the file.")
@click.option(
    "--source", callback=_source, help="The export's name. Default: its profile, or its file name less dates."
)
@click.option("--cancel-many", is_flag=True, help="Let --sync cancel a large share of the source's orders.")
@click.option("--no-cancel", is_flag=True, help="The file is only a part of the source, so --sync cancels nothing.")
@click.option("--adopt", is_flag=True, help="Let --sync take over the file's orders that came from elsewhere.")
@click.option("--wait", type=options.POSITIVE, default=60.0, help="Seconds for each answer of a daemon that is online.")
@options.table
def import_orders(
    file: Path,
    config: Path,
    *,
    cell: str | None,
    dry_run: bool,
    sync: bool,
    source: str | None,
    cancel_many: bool,
    no_cancel: bool,
    adopt: bool,
    wait: float,
    **table: Any,
) -> None:
    """Send the orders of a spreadsheet to their cells, and print the answers. If any row is bad, none is sent."""
    from adapters.cli.order_reading import read_and_show
    from adapters.files.plant_file import read_plant
    from adapters.files.text import naming
    from adapters.journal.sync.order_import import cells_that_take_orders
    from adapters.journal.sync.order_limits import require_within_limits
    from schemas.decoding import encode_json

    if (cancel_many or no_cancel or adopt) and not sync:
        raise click.UsageError("--cancel-many, --no-cancel and --adopt need --sync")
    if cancel_many and no_cancel:
        raise click.UsageError("give --cancel-many or --no-cancel, not both")
    plant_file = read_plant(config)
    plant = plant_file.plant
    book = read_and_show(file, plant_file, cell, table)
    cells = cells_that_take_orders(plant)
    with naming(file):
        for name, orders in book.orders.items():
            require_within_limits(name, cells[name], orders)
    if dry_run and not sync:
        for name, orders in book.orders.items():
            for order in orders:
                write_json(encode_json({"topic": plant.event_topic(name, "order.arrived"), "payload": order}))
        _name_real_run()
        return
    # These take a second to load, which a dry run is spared.
    from adapters.cli.import_run import ImportRun
    from adapters.journal.sync.order_sources import source_of_file
    from adapters.journal.sync.order_sync import SyncRules, exports_of
    from adapters.mqtt.broker import Broker
    from adapters.mqtt.inquirer import Inquirer

    named_source = source or book.profile
    # A cell that has gone from the file may still have orders of its source.
    spoken_for = [cell] if cell else cells if sync else book.orders
    exports = exports_of(book, named_source or source_of_file(file), spoken_for, partial=no_cancel)
    with Inquirer(Broker.of(plant_file), plant, exports, wait) as inquirer:
        run = ImportRun(plant_file, cells, exports, inquirer)
        rules = SyncRules(adopt=adopt, cancel_many=cancel_many, source_is_guessed=not named_source)
        went_well = run.sync(rules, dry_run=dry_run) if sync else run.send_arrivals()
    if not went_well:
        raise click.exceptions.Exit(1)
    if dry_run:
        _name_real_run()
    else:
        name_next_step("see how the work stands", "status", "--config", config)


def _name_real_run() -> None:
    name_next_step("with the daemon running, send them", *(word for word in sys.argv[1:] if word != "--dry-run"))


COMMANDS = (import_orders,)
