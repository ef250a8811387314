"""The layout command."""

import logging
from pathlib import Path

import click

from adapters.cli import options
from adapters.cli.console import progress, write_json

log = logging.getLogger(__name__)


@click.command()
@options.database
@click.option("--floor", type=options.FILE, required=True, help="A layout problem: the floor and the machines.")
@click.option("--cell", help="Count the moves of this cell only.")
@options.time_limit
@options.plot
@options.as_json
def layout(db: Path, floor: Path, cell: str | None, time_limit: float, plot: Path | None, as_json: bool) -> None:
    """Propose a layout for the moves that the daemon has recorded."""
    from adapters.cli.solve import print_tables
    from adapters.files.text import naming, read_text
    from adapters.store.database import Store
    from adapters.store.moves import recorded_moves
    from adapters.studies.solving import solve_problem
    from dispatcher.solvers.layout import centres_as_listed, centres_today, floor_map, travel_at
    from schemas.base import validated
    from schemas.decoding import decode_json, encode_json
    from schemas.errors import InputError
    from schemas.layout import Flow, LayoutProblem, LayoutSolution

    with naming(floor):
        problem = validated(LayoutProblem, decode_json(read_text(floor)))
    with Store.read(db) as store:
        moves = recorded_moves(store, cell)
    flows = []
    missing = set()
    for (its_cell, *ends), trips in moves.items():
        # Where two cells have a machine of one name, the floor file tells them apart as cell/machine.
        a, b = (f"{its_cell}/{name}" if f"{its_cell}/{name}" in problem.machines else name for name in ends)
        missing |= {a, b} - problem.machines.keys()
        if {a, b} <= problem.machines.keys():
            flows.append(Flow.model_validate({"from": a, "to": b, "trips": trips}))
    if missing:
        log.warning("%s lacks %s, whose moves are left out", floor, ", ".join(sorted(missing)))
    if not flows:
        raise InputError(f"{db}: holds no moves between the machines of {floor}; only lines and shops make any")
    problem = problem.model_copy(update={"flows": [*problem.flows, *flows]})
    if (today := centres_today(problem)) is None:
        log.warning("%s does not give x and y for every machine, so today is taken as rows in the order listed", floor)
        today = centres_as_listed(problem)
    with progress("Solving"), naming(floor):
        solution = solve_problem(problem, time_limit=time_limit)
    assert isinstance(solution, LayoutSolution)
    before = travel_at(problem, today)
    after = solution.objective
    if as_json:
        counted = [flow.model_dump(by_alias=True) for flow in flows]
        write_json(encode_json({"today": before, "proposed": after, **solution.model_dump(), "flows": counted}))
    else:
        verdict = f"{1 - after / before:.0%} less" if after < before else "no better, so keep today's layout"
        print(f"Recorded trips   {sum(flow.trips for flow in flows):,.0f}")
        print(f"Travel today     {before:,.1f}\nTravel proposed  {after:,.1f} ({verdict})")
        print_tables(solution)
    if plot is not None:
        from adapters.studies.plots import plot as draw

        proposed = {each.machine: (each.x, each.y) for each in solution.placements}
        maps = [
            floor_map(problem, today, f"today: {before:,.0f}"),
            floor_map(problem, proposed, f"proposed: {after:,.0f}"),
        ]
        draw(maps, "Travel between machines", plot)


COMMANDS = (layout,)
