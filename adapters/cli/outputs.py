"""The outputs command: what has not been written back, and what to do about it."""

from pathlib import Path

import click

from adapters.cli import options
from adapters.cli.console import printable, write_json


@click.command()
@options.config
@click.option("--retry", metavar="OUTPUT|KEY", help="Try again what an output has set aside, or one such message.")
@click.option("--drop", metavar="OUTPUT|KEY", help="Give up what an output has set aside, or any one message.")
@click.option(
    "--db", type=options.FILE, show_default="the plant file's", help="The database of one of several daemons."
)
@options.as_json
def outputs(config: Path, retry: str | None, drop: str | None, db: Path | None, as_json: bool) -> None:
    """List the messages that wait for an ERP or were set aside, or retry or drop them. The daemon may be running."""
    from adapters.files.plant_file import read_plant
    from adapters.store import write_back_queue as queue
    from adapters.store.database import Store
    from schemas.errors import InputError, shown

    if retry is not None and drop is not None:
        raise click.UsageError("Give only one of --retry and --drop.")
    file = read_plant(config)
    database = db or file.database
    with Store.read(database) as store:
        if "write_backs" not in store.db.table_names():
            raise InputError(f"{database}: is of an earlier release, which wrote nothing back")
        if retry is None and drop is None:
            _list(queue.unsent(store), as_json)
            return
    with Store.beside_daemon(database) as store, store.transaction():
        if drop is not None:
            count = queue.drop(store, drop, also_waiting=drop not in queue.queued_outputs(file.plant))
        else:
            count = queue.retry(store, retry or "")
    if not count:
        raise InputError(f"nothing is set aside under the output or key {shown(retry or drop)}")
    done = "retried" if drop is None else "dropped"
    if as_json:
        write_json(f'{{"{done}":{count}}}')
    else:
        print(f"{done.capitalize()}: {count}.")


def _list(messages: list[dict[str, object]], as_json: bool) -> None:
    from schemas.decoding import encode_json

    for message in messages:
        if as_json:
            write_json(encode_json(message))
        else:
            state = "is set aside: {refusal}" if message["refusal"] else "waits since {queued}, tried {attempts} times"
            print(printable(("{key}  {output}: {type} of order {order} " + state).format_map(message)))
    if not messages and not as_json:
        print("Nothing waits, and nothing is set aside.")


COMMANDS = (outputs,)
