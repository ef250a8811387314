"""The same problems for OR-Tools CP-SAT, as interval models that are given the best rule's plan as a complete hint.

Building the model is not counted in its time.
"""

from itertools import combinations, pairwise

from ortools.sat.python import cp_model

from adapters.jit.cores import usable_cores
from benchmarks.cp_sat_shop import whole_shop
from dispatcher.solvers.conwip import timetable


class _Model(cp_model.CpModel):
    def hinted(self, most, value):
        variable = self.new_int_var(0, int(most), "")
        self.add_hint(variable, int(value))
        return variable


def _one_machine(model, problem, plan):
    hints, horizon = {job.order: job for job in plan.jobs}, sum(order.duration for order in problem.orders)
    intervals, penalties = [], []
    for order in problem.orders:
        length, hint = int(order.duration), hints[order.order]
        start, late = model.hinted(horizon - length, hint.start), model.hinted(horizon, hint.late)
        intervals.append(model.new_fixed_size_interval_var(start, length, ""))
        model.add(late >= start + length - int(order.due))
        penalties.append(int(order.penalty) * late)
    model.add_no_overlap(intervals)
    model.minimize(sum(penalties))


def _flow_line(model, problem, plan):
    horizon, machines = plan.objective, problem.machines
    times = {
        (part, m): int(t) for part, each in problem.parts.items() for m, t in zip(machines, each.times, strict=True)
    }
    bars = timetable(problem, plan.sequence, len(plan.sequence))
    start = {(bar.group, bar.row): model.hinted(horizon, bar.start) for bar in bars}
    makespan = model.hinted(horizon, horizon)
    for machine in machines:
        model.add_no_overlap(
            model.new_fixed_size_interval_var(start[part, machine], times[part, machine], "") for part in problem.parts
        )
    for part in problem.parts:
        for machine, following in pairwise([*machines, None]):
            model.add(start.get((part, following), makespan) >= start[part, machine] + times[part, machine])
    for first, second in combinations(plan.sequence, 2):
        in_order = model.hinted(1, 1)
        for m in machines:
            model.add(start[second, m] >= start[first, m] + times[first, m]).only_enforce_if(in_order)
            model.add(start[first, m] >= start[second, m] + times[second, m]).only_enforce_if(~in_order)
    model.minimize(makespan)


def _job_shop(model, problem, plan):
    hints = {(each.part, each.step): each for each in plan.operations}
    # A plan with less lateness may be longer.
    horizon = plan.makespan if problem.objective == "makespan" else 2 * plan.makespan
    makespan, steps, penalties = model.hinted(horizon, plan.makespan), [], []
    queues, loads = ({machine: [] for machine in problem.machines} for _ in range(2))
    for name, part in problem.parts.items():
        previous = 0
        for number, options in enumerate(part.route, 1):
            hint = hints[name, number]
            start, end = model.hinted(horizon, hint.start), model.hinted(horizon, hint.end)
            length = model.hinted(max(options.values()), options[hint.machine])
            chosen = {machine: model.hinted(1, machine == hint.machine) for machine in options}
            steps.append(model.new_interval_var(start, length, end, ""))
            model.add(start >= previous)
            model.add(length == sum(int(time) * chosen[machine] for machine, time in options.items()))
            model.add_exactly_one(chosen.values())
            for machine, time in options.items():
                queues[machine].append(
                    model.new_optional_fixed_size_interval_var(start, int(time), chosen[machine], "")
                )
                loads[machine].append(int(time) * chosen[machine])
            previous = end
        model.add(makespan >= previous)
        if name in problem.due:
            late = model.hinted(horizon, max(0, hint.end - problem.due[name]))
            model.add(late >= previous - int(problem.due[name]))
            penalties.append(int(problem.penalty.get(name, 1)) * late)
    for machine, queue in queues.items():
        model.add_no_overlap(queue)
        model.add(makespan >= sum(loads[machine]))
    model.add_cumulative(steps, [1] * len(steps), len(problem.machines))
    model.minimize(makespan if problem.objective == "makespan" else sum(penalties))


class _Trace(cp_model.CpSolverSolutionCallback):
    def __init__(self):
        super().__init__()
        self.points = []

    def on_solution_callback(self):
        self.points.append((self.wall_time, self.objective_value))


def improvements(problem, plan, seconds):
    """When it found each better plan, and that plan's cost."""
    model, solver, trace = _Model(), cp_model.CpSolver(), _Trace()
    models = {"priority": _one_machine, "conwip": _flow_line, "lot-streaming": _job_shop, "shop": whole_shop}
    models[problem.kind](model, problem, plan)
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, usable_cores()
    status = solver.solve(model, trace)
    if status in (cp_model.MODEL_INVALID, cp_model.INFEASIBLE):
        raise RuntimeError(f"CP-SAT finds the model {solver.status_name(status)}")
    return trace.points
