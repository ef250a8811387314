"""Arguments that several commands share."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

FILE = click.Path(path_type=Path, dir_okay=False, allow_dash=True)

config = click.option("--config", "-c", type=FILE, required=True, help="The plant file.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON Lines, for programs.")
database = click.argument("db", type=FILE)


class Real(click.FloatRange):
    """click's own range lets NaN and infinity through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number: float = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value!r} is not a finite number.", param, ctx)
        return number


POSITIVE = Real(min=0, min_open=True)


def _disturbances(context: click.Context, option: click.Parameter, text: str) -> tuple[str, ...]:
    from dispatcher.simulation.disturbances import DISTURBANCES
    from schemas.errors import unknown

    names = DISTURBANCES if text == "all" else tuple(name.strip() for name in text.split(",") if name.strip())
    for name in set(names) - set(DISTURBANCES):
        raise click.BadParameter(unknown("disturbance", name, DISTURBANCES))
    return names


disturb = click.option(
    "--disturb",
    default="",
    callback=_disturbances,
    help="What goes wrong: all, or some of breakdown, change, cancel, hold, rush, quote, stock, scrap, slow-start.",
)


def _picture(context: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in (".svg", ".png"):
        raise click.BadParameter("must end in .svg or .png")
    if path is not None and not path.parent.is_dir():
        raise click.BadParameter(f"there is no folder {path.parent}")
    return path


plot = click.option("--plot", type=FILE, callback=_picture, help="Draw the result into this .svg or .png file.")
time_limit = click.option("--time-limit", type=Real(min=0), default=1.0, help="Seconds for each problem.")
load = click.option("--load", type=Real(0.01, 100), default=0.95, help="Made-up work as a share of capacity.")
variation = click.option("--variation", type=Real(0, 0.95), default=0.0, help="Times vary by up to this share.")
bias = click.option(
    "--bias", type=Real(0, 1), default=0.0, help="Each machine is off its stated times by about this share."
)


def _columns(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    if not all("=" in pair for pair in pairs):
        raise click.BadParameter("must look like order=Auftrag")
    return {field.strip(): heading for field, _, heading in (pair.partition("=") for pair in pairs)}


def _encoding(context: click.Context, option: click.Parameter, name: str | None) -> str | None:
    try:
        return name and b"a\0\0\0".decode(name, "replace") and name
    except LookupError:
        raise click.BadParameter(f"{name!r} is not the name of an encoding, such as cp1250") from None


def table(command: Callable[..., None]) -> Callable[..., None]:
    """The options for reading a spreadsheet, named like the fields of `TableOptions`."""
    marks = {"point": ".", "comma": ","}
    for option in (
        click.option("--sheet", help="The sheet of a workbook."),
        click.option("--encoding", callback=_encoding, help="A CSV file's code page, such as cp1250."),
        click.option(
            "--decimal", type=click.Choice(marks), callback=lambda _c, _o, word: marks.get(word), help="In 1,500."
        ),
        click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="In 03/04/2026."),
        click.option("--column", "columns", multiple=True, callback=_columns, help="A field's heading: order=Auftrag."),
    ):
        command = option(command)
    return command
