"""The solve command."""

import logging
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from adapters.cli import options
from adapters.cli.console import printable, progress, table, write_json

if TYPE_CHECKING:
    from schemas.problems import Problem, Solution

log = logging.getLogger(__name__)


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=options.FILE)
@options.time_limit
@click.option("--seed", type=int, default=0, help="Where the random streams start.")
@click.option("--threads", type=click.IntRange(1, 256), show_default="all cores", help="Threads to search on.")
@click.option("--method", default="abc", help="abc (ours), paper (as published), or a rule such as edd.")
@click.option("--colonies", type=click.IntRange(1, 256), show_default="one to a thread, at least 2", help="Colonies.")
@click.option("--rounds", type=click.IntRange(1), help="Run this many rounds instead of watching the clock.")
@options.plot
@click.option("--csv", type=options.FILE, help="Write the plan into this CSV file.")
@click.option("--start", help="For a spreadsheet with dates: when the machine is free. The default is now.")
@click.option("--config", "-c", type=options.FILE, help="The plant file that has a spreadsheet's profile.")
@options.table
@options.as_json
def solve(
    files: tuple[Path, ...],
    time_limit: float,
    seed: int,
    threads: int | None,
    method: str,
    colonies: int | None,
    rounds: int | None,
    plot: Path | None,
    csv: Path | None,
    start: str | None,
    config: Path | None,
    as_json: bool,
    **table_options: Any,
) -> None:
    """Solve problem files: JSON, benchmark text formats, or a spreadsheet of orders."""
    from adapters.files.csv_export import csv_lines
    from adapters.files.text import naming
    from adapters.studies.solving import method_for, solve_problem

    problems = _read(files, start, config, table_options)
    for path, problem in zip(files, problems, strict=True):
        with naming(path):
            method_for(problem, method)
    for done, (path, problem) in enumerate(zip(files, problems, strict=True)):
        with progress("Solving") as report, naming(path):
            report(done, len(files))
            solution = solve_problem(
                problem, method, time_limit=time_limit, seed=seed, threads=threads, colonies=colonies, rounds=rounds
            )
        if as_json:
            write_json(solution.model_dump_json(exclude_none=True))
            sys.stdout.flush()
        else:
            if done:
                print()
            _print_solution(path, solution)
        number = f"-{done + 1}" if len(files) > 1 else ""
        if plot is not None:
            _plot(problem, solution, path, plot.with_stem(plot.stem + number))
        if csv is not None:
            rows = [row.model_dump() for row in solution.tables()[0]]
            csv.with_stem(csv.stem + number).write_bytes(b"".join(csv_lines(list(rows[0]) if rows else [], rows)))


def _read(files: Sequence[Path], start: str | None, config: Path | None, given: dict[str, Any]) -> list["Problem"]:
    """`given` has the values of the options for reading."""
    from adapters.cli.order_reading import problem_shown
    from adapters.files.plant_file import read_plant
    from adapters.files.problems import read_problem
    from schemas.times import to_instant

    try:
        origin = time.time() if start is None else to_instant(start)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--start") from None
    plant_file = None if config is None else read_plant(config)
    tables = []

    def read_table(path: Path) -> object:
        tables.append(problem_shown(path, plant_file, origin, given))
        return tables[-1]

    problems = [read_problem(path, read_table) for path in files]
    if not tables and (start or config or any(given.values())):
        log.warning("no file is a spreadsheet, so the options for reading one have no effect")
    return problems


def _plot(problem: "Problem", solution: "Solution", source: Path, target: Path) -> None:
    from adapters.studies.plots import plot
    from dispatcher.registry import KINDS

    title = printable(f"{problem.name or source.name}: {solution.headline()}")
    plot(KINDS[problem.kind].solver().charts(problem, solution), title, target)


def _print_solution(path: Path, solution: "Solution") -> None:
    proof = ", proven best" if solution.optimal else ""
    print(f"{path}: {solution.headline()} (method {solution.method}{proof})")
    print_tables(solution)


def print_tables(solution: "Solution") -> None:
    from dispatcher.floor.wording import figure

    def shown(value: object) -> object:
        return figure(value) if isinstance(value, float) else "" if value is None else value

    for rows in filter(None, solution.tables()):
        print()
        headings = [name.replace("_", " ").capitalize() for name in type(rows[0]).model_fields]
        table(headings, [[shown(value) for _, value in row] for row in rows])


COMMANDS = (solve,)
