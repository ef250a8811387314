"""Results laid out for people."""

from collections.abc import Iterable, Sequence
from datetime import tzinfo

from adapters.cli.console import printable, table
from adapters.store.lookup import Explanation
from dispatcher.floor.wording import figure
from schemas.balance import BalancePlan
from schemas.messages import COMPILING, Alert, Caution, Message, Plan, Rejected, Release, Totals, Withdrawn
from schemas.plant import Plant
from schemas.storehouse import StorehousePlan
from schemas.times import to_datetime
from schemas.views import CellTimes


def local(instant: float, zone: tzinfo) -> str:
    return f"{to_datetime(instant, zone):%Y-%m-%d %H:%M:%S}"


def print_release(release: Release, zone: tzinfo) -> None:
    print(
        f"{to_datetime(release.at, zone):%H:%M}  {release.release:12} {release.machine:11} {release.reason}", flush=True
    )


def print_totals(heading: str, rows: Iterable[tuple[str, Totals]], unit: str) -> None:
    table(
        [heading, "Finished", "Late", "Revenue", "Penalties", "Profit", f"Mean flow time ({unit})"],
        [
            [
                label,
                totals.finished,
                totals.late,
                *(f"{value:,.1f}" for value in (totals.revenue, totals.penalty, totals.revenue - totals.penalty)),
                f"{totals.flow_time / totals.finished:,.1f}" if totals.finished else "",
            ]
            for label, totals in rows
        ],
    )


def print_replay(plant: Plant, messages: Sequence[Message]) -> None:
    releases = {message.release: message for message in messages if isinstance(message, Release)}
    if releases:
        table(
            ["Time", "Release", "Machine", "Reason"],
            [[local(each.at, plant.plant.zone), each.release, each.machine, each.reason] for each in releases.values()],
        )
    elif any(isinstance(message, Plan) and message.totals for message in messages):
        print("Nothing was released. A machine gets work only after its machine.ready event.")
    for message in messages:
        if isinstance(message, Rejected):
            print(printable(f"Rejected on {message.topic}: {message.reason}"))
        elif isinstance(message, Withdrawn):
            print(f"Withdrawn: {message.release}, because {message.reason}.")
        elif isinstance(message, Alert):
            print(f"Alert: {message.reason}.")
        elif isinstance(message, Caution):
            print(printable(f"Warning on {plant.event_topic(message.cell, message.event)}: {message.reason}"))
    plans = [message for message in messages if isinstance(message, Plan) and message.totals]
    if plans:
        print()
        print_totals("Cell", [(plan.cell, plan.totals) for plan in plans if plan.totals], plant.plant.time_unit)
    for message in messages:
        if isinstance(message, BalancePlan):
            print(f"\n{message.cell}: {message.problem or f'cycle time {figure(message.objective or 0)}'}")
            rows = [[f"{each.station}{each.side}", each.worker, ", ".join(each.tasks)] for each in message.workstations]
            table(["Workstation", "Worker", "Tasks"], rows)
    for stores in {each.cell: each for each in messages if isinstance(each, StorehousePlan)}.values():
        print_shortages(stores)
    for plan in plans:
        if plan.open_orders:
            print(f"Still open in {plan.cell} at the end of the log: {plan.open_orders}.")
        for blocked in plan.blocked[:10]:
            print(f"  Order {blocked.order} is blocked: {blocked.reason}.")


def print_shortages(plan: StorehousePlan) -> None:
    if not plan.shortages:
        print(f"{plan.cell}: the stock covers every order.")
    for shortage in plan.shortages[:10]:
        orders = ", ".join(f"{each.order} in {each.cell}" for each in shortage.orders[:3])
        more = f" and {shortage.order_count - 3} more" if shortage.order_count > 3 else ""
        print(printable(f"{plan.cell} is short of {figure(shortage.short)} {shortage.material}, for {orders}{more}."))


def print_times(cells: Sequence[CellTimes]) -> None:
    if not cells:
        print("No cell here times its jobs. Only cutters and shops do.")
    for number, cell in enumerate(cells):
        use = (
            "plans multiply stated times by the pace"
            if cell.in_use
            else "learn_times is off, so plans keep the stated times"
        )
        if number:
            print()
        print(f"{cell.cell}: {use}.\n")
        unit = cell.time_unit
        table(
            ["Machine", "Family", "Jobs", "Outliers", f"Stated ({unit})", f"Actual ({unit})", "Pace", "Spread"],
            [
                [
                    row.machine,
                    row.family or "",
                    row.jobs,
                    row.outliers,
                    *(f"{total:,.1f}" for total in (row.stated, row.actual)),
                    *(f"{share:.2f}" for share in (row.pace, row.spread)),
                ]
                for row in cell.times
            ],
        )


def print_explanation(explanation: Explanation) -> None:
    release = explanation.release
    decision = explanation.decision
    zone = explanation.plant.zone
    print(f"{release.release}: order {release.order} to {release.machine} at {local(release.at, zone)} ({zone})\n")
    print(f"Why        {release.reason}")
    if explanation.withdrawn:
        print(f"Withdrawn  Later, because {explanation.withdrawn}.")
    for booking in explanation.bookings:
        print(f"{booking.kind.capitalize():10} At {local(booking.at, zone)} {booking.reason}.")
    if rival := decision.runners_up.get(release.release):
        proviso = "the rest planned anew" if rival.exact else "the rest left in the same order"
        effect = "added" if rival.extra_cost >= 0 else "saved"
        print(
            f"Runner-up  Order {rival.order} first, with {proviso}, would have {effect}"
            f" {figure(abs(rival.extra_cost))} in {rival.measure}."
        )
    search = f", seed {decision.seed}, rounds {decision.rounds}" if decision.rounds else ""
    took = f", {explanation.elapsed_ms:.1f} ms" if explanation.elapsed_ms is not None else ""
    print(f"Method     {decision.method}{search}{took} (decision {decision.number})")
    if decision.fallback == COMPILING:
        print(f"Stand-in   A rule decided, because {COMPILING}.")
    elif decision.fallback:
        print(f"Failure    {printable(decision.fallback)}")
    print(f"Expected   {decision.objective_name} of the open orders: {figure(decision.objective or 0)}\n")
    print("The plan began:")
    jobs = decision.outlook
    columns = {
        "Order": [job.order for job in jobs],
        "Step": [" ".join(map(str, filter(None, [job.step, job.name]))) for job in jobs],
        "Machine": [job.machine for job in jobs],
        "Worker": [job.worker or "" for job in jobs],
        "Start": [local(job.start, zone) for job in jobs],
        "End": [local(job.end, zone) for job in jobs],
    }
    filled = {heading: cells for heading, cells in columns.items() if any(cells)}
    table(list(filled), [list(row) for row in zip(*filled.values(), strict=True)])
