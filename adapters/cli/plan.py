"""The command that plans an export's orders and writes a report, with no broker and no database."""

import shlex
import time
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import click

from adapters.cli import options
from adapters.cli.console import printable


def _report_file(context: click.Context, option: click.Parameter, path: Path) -> Path:
    if path.suffix.lower() not in (".html", ".htm"):
        raise click.BadParameter("must end in .html")
    if not path.parent.is_dir():
        raise click.BadParameter(f"there is no folder {path.parent}")
    return path


@click.command()
@click.argument("file", type=options.FILE)
@click.option("--config", "-c", type=options.FILE, default="plant.toml", help="The plant file.")
@click.option("--cell", help="The cell that gets the orders, unless the file or its profile says.")
@click.option("--start", help="When the work can begin, as in '2026-03-16 06:00', in the plant's zone. Default: now.")
@click.option("--time-limit", type=options.Real(min=0), default=5.0, help="Seconds of search for a better plan.")
@click.option("--output", "-o", type=options.FILE, default="plan.html", callback=_report_file, help="The report.")
@options.table
def plan(
    file: Path, config: Path, *, cell: str | None, start: str | None, time_limit: float, output: Path, **table: Any
) -> None:
    """Plan the orders of a spreadsheet, and write a report to open in a browser. It needs no broker."""
    from adapters.cli.order_reading import read_and_show
    from adapters.files.plant_file import read_plant
    from adapters.files.text import naming
    from adapters.journal.sync.order_import import cells_that_take_orders
    from adapters.journal.sync.order_limits import require_within_limits
    from schemas.errors import InputError

    if str(config) != "-" and not config.exists():
        command = shlex.join(["dispatcher", "init", "--from", str(file)])
        raise InputError(f"there is no plant file {config}. Name yours with --config, or write one with: {command}")
    if output.exists() and any(each and each.exists() and output.samefile(each) for each in (file, table["routings"])):
        raise click.BadParameter(f"{output} is the export itself", param_hint="--output")
    plant_file = read_plant(config)
    plant = plant_file.plant
    begins = _instant(start, plant.plant.zone)
    book = read_and_show(file, plant_file, cell, table)
    cells = cells_that_take_orders(plant)
    with naming(file):
        for name, orders in book.orders.items():
            require_within_limits(name, cells[name], orders)

    # This loads the solvers, which a file with a mistake is spared.
    from adapters.cli.plan_run import PlanRun

    PlanRun(plant, book, file.name, output).run(begins, time_limit)
    print(f"\nWrote {printable(str(output))}. Open it in a browser, and check what it assumes, above all the shifts.")
    print("Next, to keep the plan up to date, start the dispatcher and upload the same file on its board:")
    print(printable(f"  {shlex.join(['dispatcher', 'run', '--config', str(config)])}"))


def _instant(start: str | None, zone: ZoneInfo) -> float:
    """With no `start`, the next whole minute."""
    from schemas.times import to_instant

    try:
        return (time.time() // 60 + 1) * 60 if start is None else to_instant(start, zone)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--start") from None


COMMANDS = (plan,)
