"""The status command: the board's overview, in a terminal."""

import json
from pathlib import Path

import click

from adapters.cli import options
from adapters.cli.console import printable, table, write_json


@click.command()
@options.config
@options.as_json
def status(config: Path, as_json: bool) -> None:
    """Show what a running daemon is doing. Exit 1 if it is unhealthy or does not answer."""
    from urllib.request import HTTPSHandler, ProxyHandler, Request, build_opener

    from adapters.files.board_tls import client_context
    from adapters.files.credentials import token_for
    from adapters.files.plant_file import read_plant
    from schemas.errors import ServiceError

    file = read_plant(config)
    http = file.plant.http
    token = token_for(file)
    if not http.enabled:
        raise ServiceError(f"{config}: status asks the daemon's board, and [http] is not enabled")
    request = Request(f"{http.url()}api/status", headers={"Authorization": f"Bearer {token}"} if token else {})
    opener = build_opener(ProxyHandler({}), HTTPSHandler(context=client_context(file)))
    try:
        with opener.open(request, timeout=10) as response:
            text = response.read().decode()
        healthy = json.loads(text)["healthy"]
    except (OSError, ValueError, KeyError) as error:
        raise ServiceError(f"no dispatcher answers at {http.url()}: {getattr(error, 'reason', error)}") from None
    if as_json:
        write_json(text)
    else:
        print_status(text)
    raise SystemExit(0 if healthy else 1)


def print_status(text: str) -> None:
    from adapters.cli.reports import print_shortages
    from dispatcher.floor.wording import figure
    from schemas.storehouse import StorehousePlan
    from schemas.times import to_text
    from schemas.views import DaemonView

    view = DaemonView.model_validate_json(text)
    plans = {cell["name"]: cell["plan"] for cell in json.loads(text)["cells"]}
    health = "healthy" if view.healthy else "UNHEALTHY: " + "; ".join(view.troubles)
    mode = ", in shadow mode" if view.shadow else ""
    print(printable(f"{view.plant}: {health}{mode}. Outbox: {view.outbox}.".strip()))
    for wait in view.waits:
        print(printable(f"Waiting for another daemon: {wait}."))
    if view.compiling:
        print(printable(f"The solver is still being compiled, so a rule decides in {', '.join(view.compiling)}."))
    for output in view.outputs:
        counts = f"{output.waiting} waiting, {output.set_aside} set aside, {output.sent} sent since the start"
        print(printable(f"Output {output.name}: {counts}."))
    for source in view.sources:
        read = f"last read at {to_text(source.last_success)}" if source.last_success else "not read since the start"
        print(printable(f"Source {source.name}: {read}."))
        for warning in source.warnings:
            print(printable(f"  {warning}"))
    print()
    table(
        ["Cell", "Open", "WIP", "Late", "Penalties", "Blocked", "Next"],
        [
            [
                cell.name,
                cell.plan.open_orders,
                cell.wip,
                cell.plan.at_risk_count,
                figure(cell.plan.expected_penalty),
                cell.plan.blocked_count,
                ", ".join(cell.plan.sequence[:3]),
            ]
            for cell in view.cells
            if cell.machines or cell.kind == "order-desk"
        ],
    )
    print()
    machines = [(cell.name, machine) for cell in view.cells for machine in cell.machines]
    table(
        ["Cell", "Machine", "State", "Order"],
        [
            [
                cell,
                each.name,
                f"{each.state}, overdue" if each.overdue else each.state,
                each.job.order if each.job else "",
            ]
            for cell, each in machines
        ],
    )
    for cell_name, machine in machines:
        if machine.state == "unreachable":
            print(printable(f"{cell_name}: machine {machine.name} is unreachable: {machine.reason}"))
    for cell in view.cells:
        if cell.kind == "storehouse":
            print()
            print_shortages(StorehousePlan.model_validate(plans[cell.name]))
        elif cell.kind == "line-balance":
            cycle = cell.plan.objective
            print(f"\n{cell.name}: " + ("no balance" if cycle is None else f"cycle time {figure(cycle)}"))
        for blocked in cell.plan.blocked[:5]:
            print(f"{cell.name}: order {blocked.order} is blocked: {blocked.reason}")


COMMANDS = (status,)
