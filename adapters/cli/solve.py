"""The solve command."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from adapters.cli import options
from adapters.cli.console import printable, progress, table, write_json

if TYPE_CHECKING:
    from schemas.problems import Problem, Solution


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
    as_json: bool,
    **table_options: Any,
) -> None:
    """Solve problem files: JSON, benchmark text formats, or orders in CSV or xlsx."""
    from adapters.files.csv_export import csv_lines
    from adapters.files.order_tables import TableOptions
    from adapters.files.problems import read_problem
    from adapters.files.text import naming
    from adapters.studies.solving import method_for, solve_problem
    from schemas.times import to_instant

    try:
        origin = None if start is None else to_instant(start)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--start") from None
    problems = [read_problem(path, TableOptions(**table_options), origin) for path in files]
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

    for rows in filter(None, solution.tables()):
        print()
        headings = [name.replace("_", " ").capitalize() for name in type(rows[0]).model_fields]
        table(headings, [[figure(value) if isinstance(value, float) else value for _, value in row] for row in rows])


COMMANDS = (solve,)
