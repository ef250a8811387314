"""The command that writes a plant file: one to start from, or one that fits an export."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from adapters.cli import options
from adapters.cli.next_step import command_line

_EXPORT_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".xml", ".html")


def _counts(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, int]:
    from schemas.limits import MOST_MACHINES

    counts: dict[str, int] = {}
    for name, _, number in (pair.rpartition("=") for pair in pairs):
        count = click.INT(number, option, context) if name.strip() else 0
        if not 0 < count <= MOST_MACHINES:
            raise click.BadParameter(f"must look like Welding=2, with a number from 1 to {MOST_MACHINES}")
        if counts.setdefault(name.strip(), count) != count:
            raise click.BadParameter(f"{name.strip()!r} is given twice")
    return counts


@click.command()
@click.argument("directory", type=click.Path(path_type=Path), default=".")
@click.option("--from", "exports", type=options.FILE, multiple=True, help="An export of orders, then one of routings.")
@click.option("--shifts", multiple=True, help="When the plant works, as in 'mon-fri 06:00-22:00'. Can be repeated.")
@click.option("--timezone", help="The plant's zone, such as Europe/Warsaw. Default: this computer's.")
@click.option("--time-unit", type=click.Choice(["s", "min", "h"]), help="The unit of times that state none.")
@click.option("--machines", metavar="NAME=N", multiple=True, callback=_counts, help="A work centre has N machines.")
@click.option("--workers", metavar="NAME=N", multiple=True, callback=_counts, help="A crew or skill has N people.")
@click.option("--cell", default="shop", help="The name of the cell.")
@options.reading
def init(
    directory: Path,
    exports: tuple[Path, ...],
    *,
    shifts: tuple[str, ...],
    timezone: str | None,
    time_unit: str | None,
    machines: dict[str, int],
    workers: dict[str, int],
    cell: str,
    **table: Any,
) -> None:
    """Write a commented plant file into DIRECTORY. With --from, it has the machines of your own export of orders."""
    from schemas.errors import InputError

    if exports and not directory.is_dir() and (directory.exists() or directory.suffix.lower() in _EXPORT_SUFFIXES):
        exports, directory = (*exports, directory), Path()
    if directory.exists() and not directory.is_dir():
        raise click.UsageError(f"{directory} is a file, not a directory. If it is an export, write --from before it.")
    target = directory / "plant.toml"
    if target.exists():
        raise InputError(_is_taken(target))
    if not exports:
        _write_example(target)
        return
    orders, *routings = filter(None, [*exports, table["routings"]])
    if len(routings) > 1:
        raise click.UsageError("give at most two files: the orders, and their routings")

    from adapters.cli.init_from_export import Wishes, draft_plant

    wishes = Wishes(cell, shifts, timezone, time_unit, machines, workers)
    draft = draft_plant(orders, table | {"routings": next(iter(routings), None)}, wishes, target)
    _create(target, draft.text.encode())
    print("\n".join(draft.summary))


def _write_example(target: Path) -> None:
    from adapters.files.plant_file import shipped

    context = click.get_current_context()
    for option in context.command.params:
        if isinstance(option, click.Option) and (
            context.get_parameter_source(option.name or "") is ParameterSource.COMMANDLINE
        ):
            raise click.UsageError(f"{option.opts[0]} needs --from")
    _create(target, shipped("plant.toml").read_bytes())
    print(f"Wrote {target}. Edit it, then run: {command_line('check', '--config', target)}")


def _create(target: Path, content: bytes) -> None:
    from schemas.errors import InputError

    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with target.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError(_is_taken(target)) from None


def _is_taken(target: Path) -> str:
    return f"{target}: already exists, and was left as it is. To start again, move it away or name another directory"


COMMANDS = (init,)
