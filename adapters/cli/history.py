"""Commands that work on what was recorded: replay, verify, export, explain and times."""

import logging
import sys
from pathlib import Path

import click

from adapters.cli import options
from adapters.cli.console import progress, write_json

log = logging.getLogger(__name__)


@click.command()
@click.argument("log_file", metavar="LOG", type=options.FILE)
@options.config
@click.option("--db", type=options.FILE, help="Keep the journal and the decisions in this new database.")
@click.option("--method", help="Decide by this method instead of the plant file's.")
@options.as_json
def replay(log_file: Path, config: Path, db: Path | None, method: str | None, as_json: bool) -> None:
    """Feed a recorded log through the engine, with no broker and no waiting."""
    from adapters.cli.reports import print_replay
    from adapters.files.plant_file import read_plant
    from adapters.journal.replay import replay_log
    from adapters.store.envelopes import envelopes
    from schemas.decoding import encode_json

    plant = read_plant(config).plant
    if method is not None:
        plant = plant.with_method(method)
    with progress("Replaying", shown=not as_json) as report:
        messages = replay_log(log_file, plant, db, report)
        if as_json:
            for topic, payload in (form for message in messages for form in envelopes(plant, message)):
                write_json(f'{{"topic":{encode_json(topic)},"payload":{payload}}}')
            return
        # Of the retained messages only the last on each topic matters.
        kept = {message.address("") if message.retained else number: message for number, message in enumerate(messages)}
    print_replay(plant, list(kept.values()))


@click.command()
@options.database
def verify(db: Path) -> None:
    """Make every recorded decision again. Exit 1 names the first that differs."""
    from adapters.journal.verify import verify
    from adapters.store.database import Store
    from dispatcher.registry import SOLVER_VERSION

    with Store.read(db) as store, progress("Verifying") as report:
        verdict = verify(store, report)
    if verdict.other_versions:
        recorded = ", ".join(map(str, sorted(verdict.other_versions, key=str)))
        log.warning(
            "some decisions were made by solver version %s and this is version %d, so they may rightly differ",
            recorded,
            SOLVER_VERSION,
        )
    if verdict.difference:
        print(f"FAILED: {verdict.difference}")
        raise SystemExit(1)
    print(f"OK: all {verdict.verified} decisions come out as recorded.")


@click.command()
@options.database
@click.option("--csv", type=click.Choice(["plan", "decisions", "times"]), help="Write this as CSV instead.")
def export(db: Path, csv: str | None) -> None:
    """Write the event journal as a replay log, on standard output."""
    from adapters.files.csv_export import csv_lines
    from adapters.journal.export import export_lines
    from adapters.journal.export_tables import DECISION_COLUMNS, PLAN_COLUMNS, decision_rows, plan_rows
    from adapters.journal.learned_times import TIME_COLUMNS, time_rows
    from adapters.store.database import Store

    with Store.read(db) as store:
        if csv == "plan":
            sys.stdout.buffer.writelines(csv_lines(PLAN_COLUMNS, plan_rows(store)))
        elif csv == "decisions":
            sys.stdout.buffer.writelines(csv_lines(DECISION_COLUMNS, decision_rows(store)))
        elif csv == "times":
            sys.stdout.buffer.writelines(csv_lines(TIME_COLUMNS, time_rows(store)))
        else:
            for line in export_lines(store):
                write_json(line)


@click.command()
@options.database
@click.argument("release")
@options.as_json
def explain(db: Path, release: str, as_json: bool) -> None:
    """Say why that job was released, and what came second."""
    from adapters.cli.reports import print_explanation
    from adapters.store.database import Store
    from adapters.store.lookup import find_release

    with Store.read(db) as store:
        explanation = find_release(store, release)
    if as_json:
        write_json(explanation.to_json())
    else:
        print_explanation(explanation)


@click.command()
@options.database
@options.as_json
def times(db: Path, as_json: bool) -> None:
    """Set the stated times against the real ones, by machine and family."""
    from adapters.cli.reports import print_times
    from adapters.journal.learned_times import read_times
    from adapters.store.database import Store

    with Store.read(db) as store:
        cells = list(read_times(store))
    if as_json:
        for cell in cells:
            write_json(cell.to_json())
    else:
        print_times(cells)


@click.command()
@options.database
@click.argument("target", type=options.FILE)
def backup(db: Path, target: Path) -> None:
    """Copy the database to a new file, while the daemon runs."""
    from adapters.store.archive import backup

    backup(db, target)
    print(f"Wrote {target}.")


COMMANDS = (replay, verify, export, explain, times, backup)
