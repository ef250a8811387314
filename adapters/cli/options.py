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


_Callback = Callable[[click.Context, click.Parameter, tuple[str, ...]], dict[str, str]]


def _pairs(example: str, split: Callable[[str, str], tuple[str, str, str]] = str.partition) -> _Callback:
    """`split` is `str.rpartition` where the left side is the export's text, which may hold an equals sign."""

    def parse(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
        found: dict[str, str] = {}
        for key, sign, value in (split(pair, "=") for pair in pairs):
            if not sign or not key.strip():
                raise click.BadParameter(f"must look like {example}")
            if found.setdefault(key.strip(), value.strip()) != value.strip():
                raise click.BadParameter(f"{key.strip()!r} is given twice")
        return found

    return parse


def _words(context: click.Context, option: click.Parameter, lists: tuple[str, ...]) -> list[str]:
    return [word.strip() for words in lists for word in words.split(",") if word.strip()]


def _encoding(context: click.Context, option: click.Parameter, name: str | None) -> str | None:
    if not name:
        return None
    from schemas.profiles import is_encoding

    if not is_encoding(name):
        raise click.BadParameter(f"{name!r} is not the name of an encoding, such as cp1250")
    return name


_READING = (
    click.option(
        "--column",
        "columns",
        metavar="FIELD=HEADING",
        multiple=True,
        callback=_pairs("order=Auftrag"),
        help="A field's column. With no heading, the field is not read.",
    ),
    click.option(
        "--unit",
        "units",
        metavar="FIELD=UNIT",
        multiple=True,
        callback=_pairs("duration=h"),
        help="The unit of a field's bare numbers, as in duration=h.",
    ),
    click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="In 03/04/2026."),
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="In 1,500."),
    click.option("--encoding", callback=_encoding, help="A CSV file's code page, such as cp1250."),
    click.option("--sheet", help="The sheet of a workbook."),
    click.option("--routings", type=FILE, help="A second file, with the operations of the orders or their parts."),
    click.option("--where", metavar="CONDITION", multiple=True, help="Read only such rows, as in Plant=1000,1100."),
    click.option("--info", metavar="[KEY=]HEADING", multiple=True, help="A column that goes into each order's info."),
    click.option(
        "--work-centre",
        "--work-center",
        "work_centres",
        metavar="NAME=MACHINE",
        multiple=True,
        callback=_pairs("'CNC 3=mills'", str.rpartition),
        help="A work centre's machine or group. With none, its operations are left out.",
    ),
    click.option(
        "--cell-name",
        "cells",
        metavar="NAME=CELL",
        multiple=True,
        callback=_pairs("'Hall 2=cutting'", str.rpartition),
        help="The cell that the file calls NAME. With none, its orders are left out.",
    ),
    click.option("--closed", metavar="STATUS", multiple=True, callback=_words, help="Means finished or cancelled."),
    click.option("--open", metavar="STATUS", multiple=True, callback=_words, help="Means that there is work to do."),
    click.option("--hidden-rows", type=click.Choice(["skip", "read"]), help="A workbook's. Default: skip."),
)
_PROFILES = (
    click.option("--profile", metavar="NAME", help="Read by this profile of the plant file. Default: one that fits."),
    click.option("--no-profile", is_flag=True, help="Read by no profile."),
    click.option("--save-profile", metavar="NAME", help="Save this reading as a profile in the plant file."),
)


def reading(command: Callable[..., None]) -> Callable[..., None]:
    """The options for reading a spreadsheet. Those that a `Profile` keeps are named like its keys."""
    for option in reversed(_READING):
        command = option(command)
    return command


def table(command: Callable[..., None]) -> Callable[..., None]:
    """The options for reading, and those that choose and save a profile."""
    for option in reversed(_PROFILES):
        command = option(command)
    return reading(command)
