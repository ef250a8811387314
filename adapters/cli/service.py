"""Commands that check a plant file and run its daemon."""

import logging
import os
import signal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from adapters.cli import options
from adapters.cli.console import printable
from adapters.cli.next_step import command_line, name_next_step

if TYPE_CHECKING:
    from adapters.files.plant_file import PlantFile
    from schemas.errors import InputError

log = logging.getLogger(__name__)


@click.command()
@options.config
@click.option(
    "--message",
    nargs=2,
    multiple=True,
    metavar="TOPIC PAYLOAD",
    help="Only show the events that this would become. Repeat it for a sequence.",
)
def check(config: Path, message: tuple[tuple[str, str], ...]) -> None:
    """Validate the plant file, and try the broker, the database path, the board's certificate and each source."""
    from adapters.daemon.checks import check_broker, check_database, check_messages
    from adapters.daemon.sparkplug_checks import check_sparkplug
    from adapters.erp.sources.trial import try_source
    from adapters.files.board_tls import check_certificate
    from adapters.files.credentials import tokens_for
    from adapters.files.plant_file import read_plant
    from schemas.errors import InputError, ServiceError

    file = read_plant(config)
    if message:
        lines, rejected = check_messages(file.plant, [(topic, os.fsencode(text)) for topic, text in message])
        print("\n".join(map(printable, lines)))
        raise SystemExit(2 if rejected else 0)
    tokens_for(file)
    cells = ", ".join(f"{name} ({settings.kind})" for name, settings in file.plant.cells.items())
    print(f"ok      plant file  {config}: {cells}")
    failures = []
    trials = {"database": check_database, "broker": check_broker}
    if file.plant.sparkplug.host_id is not None:
        trials["sparkplug"] = check_sparkplug
    if file.plant.http.enabled and file.plant.http.cert_file is not None:
        trials["certificate"] = check_certificate
    for label, trial in trials.items():
        try:
            print(f"ok      {label:11} {trial(file)}")
        except (InputError, ServiceError) as error:
            print(f"FAILED  {label:11} {error}")
            failures.append(error)
    for source in file.plant.sources:
        trial_of_source = try_source(file, source)
        print(printable(f"{'FAILED' if trial_of_source.failure else 'ok':7} {'source':11} {trial_of_source.summary}"))
        for line in trial_of_source.lines:
            print(printable(f"{'':8}{line}"))
        failures += filter(None, [trial_of_source.failure])
    failures += _show_outputs(file)
    if failures:
        raise failures[0]
    name_next_step("start the daemon", "run", "--config", config)


def _show_outputs(file: "PlantFile") -> list["InputError"]:
    from adapters.erp.outputs.trial import try_output
    from adapters.store.write_back_queue import queued_outputs
    from schemas.errors import InputError

    failures = []
    for name, output in queued_outputs(file.plant).items():
        try:
            lines = try_output(file, output)
        except InputError as error:
            failures.append(InputError(f"output {name}: {error}"))
            print(printable(f"FAILED  {'output':11} {name}: {error}"))
            continue
        print(printable(f"ok      {'output':11} {name} would send this for a made-up order; nothing was sent"))
        for line in lines:
            print(printable(f"{'':8}{line}"))
    return failures


@click.command()
@options.config
@click.option("--cells", multiple=True, help="Run only these cells, separated by commas, with a database of their own.")
@click.option("--instance", show_default="the cells' names", help="Names this daemon's database, client id and status.")
@click.option("--shadow", is_flag=True, help="Decide and log, but send no work.")
def run(config: Path, cells: tuple[str, ...], instance: str | None, shadow: bool) -> None:
    """Run the daemon until SIGTERM or Ctrl-C. SIGHUP makes it read the plant file again."""
    if instance is not None and not cells:
        raise click.UsageError("--instance goes with --cells.")
    hung_up = []
    signal.signal(signal.SIGHUP, lambda *_: hung_up.append(True))
    stop_signals = (signal.SIGTERM, signal.SIGINT)
    for number in stop_signals:
        # Until the daemon runs, nothing is in flight.
        signal.signal(number, lambda *_: os._exit(0))
    from adapters.cli.launch import prepared
    from adapters.files.plant_file import read_plant

    names = tuple(name.strip() for group in cells for name in group.split(","))
    file = read_plant(config, cells=names, instance=instance, shadow=shadow)
    with prepared(file) as (daemon, _, board):
        log.info("next, %s", _what_to_do_beside(file, board))
        signal.signal(signal.SIGHUP, lambda *_: daemon.reload())
        if hung_up:
            daemon.reload()
        for number in stop_signals:
            signal.signal(number, lambda *_: daemon.stop())
        daemon.run()


def _what_to_do_beside(file: "PlantFile", board: str | None) -> str:
    from adapters.journal.sync.order_import import cells_that_take_orders

    watch = f"open the board at {board}" if board else f"watch with: {command_line('status', '--config', file.path)}"
    if file.plant.sources or not cells_that_take_orders(file.plant):
        return watch
    send = command_line("import-orders", "FILE", "--config", file.path)
    return f"open the board at {board} and send orders with: {send}" if board else f"send orders with: {send}"


COMMANDS = (check, run)
