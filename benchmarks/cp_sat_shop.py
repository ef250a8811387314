"""A shop problem as a CP-SAT model: changeovers, workers, waits, earliest starts and orders that wait for others.

It minimises weighted tardiness. Times are whole numbers, orders are not split, and there are no cards.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise, permutations

from ortools.sat.python.cp_model import IntVar

from schemas.routes import RouteStep
from schemas.shop_problem import ShopOperation


@dataclass(frozen=True)
class _Operation:
    step: RouteStep
    hint: ShopOperation
    # The setup runs from `begin`, and `length` includes it.
    begin: IntVar
    setup: IntVar
    length: IntVar
    end: IntVar
    # By machine: whether it is done there.
    on: dict[str, IntVar]


def whole_shop(model, problem, plan):
    # A plan with less lateness may be longer.
    horizon = 2 * plan.makespan
    hints = {(each.order, each.step): each for each in plan.operations}
    routes = {
        order.order: [
            _operation(model, step, order.quantity, hints[order.order, number], horizon)
            for number, step in enumerate(route, 1)
        ]
        for order, route in zip(problem.orders, problem.routes, strict=True)
    }
    penalties = []
    for order in problem.orders:
        route = routes[order.order]
        components = [each for name in order.after for each in routes[name]]
        for operation in route:
            model.add(operation.begin >= int(order.earliest_start))
            for earlier in [route[place] for place in operation.step.after] or components:
                model.add(operation.begin >= earlier.end)
        if order.due is not None:
            late = model.hinted(horizon, max(0, *(each.hint.end - order.due for each in route)))
            model.add_max_equality(late, [0, *(each.end - int(order.due) for each in route)])
            penalties.append(int(order.penalty) * late)
    operations = [each for route in routes.values() for each in route]
    for machine in problem.machines:
        _share_machine(model, problem, machine, [each for each in operations if machine in each.on])
    _share_workers(model, [each for each in operations if each.step.workers], horizon)
    model.minimize(sum(penalties))


def _operation(model, step, quantity, hint, horizon):
    begin = hint.start - hint.setup
    operation = _Operation(
        step=step,
        hint=hint,
        begin=model.hinted(horizon, begin),
        setup=model.hinted(horizon if step.times else 0, hint.setup),
        length=model.hinted(horizon, hint.end - begin),
        end=model.hinted(horizon, hint.end),
        on={machine: model.hinted(1, machine == hint.machine) for machine in step.times},
    )
    run = sum(int(step.run_time(machine, quantity)) * chosen for machine, chosen in operation.on.items())
    model.add(operation.length == operation.setup + run + int(step.wait))
    model.add(operation.end == operation.begin + operation.length)
    if step.times:
        model.add_exactly_one(operation.on.values())
    return operation


def _share_machine(model, problem, machine, queue):
    """Only where a setup can depend on the job before is the machine's sequence spelt out, as a circuit."""
    model.add_no_overlap(
        model.new_optional_interval_var(each.begin, each.length, each.end, each.on[machine], "") for each in queue
    )
    first_family = problem.first_setups.get(machine)

    def set_up(operation, last_family, condition):
        step = operation.step
        time = problem.changeover_times.between(machine, last_family, step.family, step.setups[machine])
        model.add(operation.setup == int(time)).only_enforce_if(condition)

    families = {first_family, *(each.step.family for each in queue)}
    if len(families) > len(queue) and machine not in problem.changeover_times.tables:
        for operation in queue:
            set_up(operation, None, operation.on[machine])
        return
    # Node 0 is the idle machine, where the circuit begins and ends.
    nodes = dict(enumerate(queue, 1))
    planned = sorted((node for node in nodes if nodes[node].hint.machine == machine), key=lambda n: nodes[n].hint.start)
    hinted = set(pairwise([0, *planned, 0]))
    arcs = [(0, 0, model.hinted(1, not planned)), *((node, node, ~each.on[machine]) for node, each in nodes.items())]
    for before, after in permutations([0, *nodes], 2):
        follows = model.hinted(1, (before, after) in hinted)
        arcs.append((before, after, follows))
        if after:
            set_up(nodes[after], nodes[before].step.family if before else first_family, follows)
        if before and after:
            model.add(nodes[after].begin >= nodes[before].end).only_enforce_if(follows)
    model.add_circuit(arcs)


def _share_workers(model, operations, horizon):
    """An unattended run holds a worker only for its setup, and none if it has no setup."""
    duties = defaultdict(list)
    for each in operations:
        hint = each.hint
        holds = each.step.attended or hint.setup > 0
        by = {worker: model.hinted(1, holds and worker == hint.worker) for worker in each.step.workers}
        if each.step.attended:
            model.add_exactly_one(by.values())
            length, end = each.length, each.end
        else:
            needs_nobody = model.hinted(1, not holds)
            model.add_exactly_one([needs_nobody, *by.values()])
            model.add(each.setup == 0).only_enforce_if(needs_nobody)
            length, end = each.setup, model.hinted(horizon, hint.start)
            model.add(end == each.begin + length)
        for worker, chosen in by.items():
            duties[worker].append(model.new_optional_interval_var(each.begin, length, end, chosen, ""))
    for intervals in duties.values():
        model.add_no_overlap(intervals)
