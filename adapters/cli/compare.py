"""Commands that show what the dispatcher would gain: compare and shadow."""

from pathlib import Path

import click

from adapters.cli import options
from adapters.cli.console import progress, table, write_json

_TRIAL_BUDGET_MS = 5


@click.command()
@click.argument("log_file", metavar="[LOG]", type=options.FILE, required=False)
@options.config
@click.option("--policies", show_default="all that a cell has", help="Separated by commas; the first is the baseline.")
@click.option("--runs", type=click.IntRange(1, 1000), show_default="5, or 1 for a log with exact times", help="Runs.")
@click.option(
    "--orders", type=click.IntRange(1, 100_000), default=80, help="Made-up orders for each run and cell, or order desk."
)
@click.option("--seed", type=int, default=1, help="The first run's seed.")
@options.load
@options.variation
@options.bias
@options.disturb
@click.option("--budget-ms", type=options.Real(0.1, 60_000), help="Effort for each decision; for made-up orders, 5.")
@click.option("--cards", multiple=True, help="What if the lines and job shops had this many cards, such as 3,5,8?")
@click.option("--extra-machine", multiple=True, help="What if there were a second machine like this one?")
@click.option("--extra-shift", multiple=True, help="What if there were also this shift, such as 'sat 06:00-14:00'?")
@click.option("--what-if", multiple=True, help="Any setting, such as cells.cutting.freeze=2.")
@click.option("--html", type=options.FILE, help="Write a report with charts into this file.")
@click.option("--cluster", metavar="ADDRESS", help="Run on this Dask cluster.")
@options.as_json
def compare(
    log_file: Path | None,
    config: Path,
    policies: str | None,
    runs: int | None,
    orders: int,
    seed: int,
    load: float,
    variation: float,
    bias: float,
    disturb: tuple[str, ...],
    budget_ms: float | None,
    cards: tuple[str, ...],
    extra_machine: tuple[str, ...],
    extra_shift: tuple[str, ...],
    what_if: tuple[str, ...],
    html: Path | None,
    cluster: str | None,
    as_json: bool,
) -> None:
    """Play the same demand under several policies, on the simulated floor.

    The orders and breakdowns come from LOG, which may be a database, or are made up. Linked cells are run together.
    """
    from adapters.files.plant_file import read_plant
    from adapters.studies import comparing, comparison_report
    from adapters.studies.demand import recorded_demand
    from adapters.studies.what_ifs import what_ifs
    from dispatcher.simulation.signals import Scenario
    from schemas.decoding import encode_json

    if html is not None and not html.parent.is_dir():
        raise click.BadParameter(f"there is no folder {html.parent}", param_hint="--html")
    plant = read_plant(config).plant
    if budget_ms := budget_ms or (None if log_file else _TRIAL_BUDGET_MS):
        cells = {name: settings.model_copy(update={"budget_ms": budget_ms}) for name, settings in plant.cells.items()}
        plant = plant.model_copy(update={"cells": cells})
    study = comparing.Study(
        plant=plant,
        scenario=Scenario(
            seed=seed, orders=orders, backlog=1, load=load, variation=variation, bias=bias, disturbances=disturb
        ),
        runs=runs or (1 if log_file and not variation and not bias else 5),
        policies=list(dict.fromkeys(name.strip().lower() for name in policies.split(",")))
        if policies
        else comparing.POLICIES,
        what_ifs=list(what_ifs(plant, cards=cards, machines=extra_machine, shifts=extra_shift, settings=what_if)),
        recorded=recorded_demand(log_file, plant) if log_file else None,
    )
    with progress("Comparing") as report:
        results = comparing.compare(study, cluster, report)
    demand = f"The orders of {log_file.name}" if log_file else f"{orders} made-up orders at {load:.0%} load"
    method = (
        f"{demand}, {f'with times varied by {variation:.0%}, ' if variation else ''}"
        f"{f'with machines off their stated times by about {bias:.0%}, ' if bias else ''}"
        f"{'run once' if study.runs == 1 else f'mean of {study.runs} runs; ± is a paired 95% interval'}."
        f" Times are in {plant.plant.time_unit}."
    )
    if as_json:
        write_json(encode_json({"method": method, "results": [result.model_dump() for result in results]}))
    else:
        print(method)
        for cell, rows in comparison_report.by_cell(results).items():
            print(f"\n{cell}")
            table(*comparison_report.as_table(rows))
    if html is not None:
        comparison_report.write_html(results, plant.plant.name, method, html)


@click.command()
@options.database
@options.as_json
def shadow(db: Path, as_json: bool) -> None:
    """List where a daemon in shadow mode would have chosen otherwise than the floor."""
    from adapters.store.database import Store
    from schemas.decoding import encode_json

    with Store.read(db) as store:
        rows = store.rows(
            "SELECT cell, at, machine, started, advised, agreed, reason FROM shadow_choices ORDER BY rowid"
        )
    if as_json:
        for row in rows:
            write_json(encode_json({**row, "agreed": bool(row["agreed"])}))
        return
    differences = [row for row in rows if not row["agreed"]]
    print(f"The floor started {len(rows)} jobs. The dispatcher would have chosen otherwise for {len(differences)}.")
    if differences:
        columns = ("at", "cell", "machine", "started", "advised", "reason")
        print()
        table([name.capitalize() for name in columns], [[row[name] or "" for name in columns] for row in differences])
        print(f"\nFor what the same orders would have cost under the dispatcher: dispatcher compare {db} --config FILE")


COMMANDS = (compare, shadow)
