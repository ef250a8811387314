"""The standard text format of flexible job shops.

The first line has the numbers of jobs and machines. Each job follows: its number of operations, and for each of them
the number of machines that can do it and as many pairs of machine and time.
"""

from typing import Any

from adapters.files.numbers import Numbers
from schemas.errors import InputError, over_limit
from schemas.limits import MOST_MACHINES, MOST_OPERATIONS, MOST_PARTS, MOST_STEPS


def parse_job_shop(text: str) -> dict[str, Any]:
    numbers = Numbers(text)
    jobs = numbers.count("jobs", MOST_PARTS)
    machines = numbers.count("machines", MOST_MACHINES)
    numbers.skip_rest_of_line()
    routes = []
    for job in range(1, jobs + 1):
        route = []
        for step in range(1, 1 + numbers.count(f"operations of job {job}", MOST_STEPS)):
            place = f"job {job}, operation {step}"
            options = range(numbers.whole(f"the number of machines of {place}", 1, machines))
            pairs = [
                (numbers.whole(f"a machine of {place}", 0, machines), numbers.time(f"a time of {place}"))
                for _ in options
            ]
            route.append({f"M{machine}": time for machine, time in pairs})
        routes.append(route)
    numbers.expect_end(f"the last of {jobs} jobs")
    return job_shop(routes, machines)


def job_shop(routes: list[list[dict[str, float]]], machines: int) -> dict[str, Any]:
    """One piece of each job, for the least makespan. Machines count from 1, unless a route has M0."""
    if (operations := sum(map(len, routes))) > MOST_OPERATIONS:
        raise InputError(over_limit(operations, "operations", MOST_OPERATIONS))
    first = 0 if any("M0" in step for route in routes for step in route) else 1
    parts = {f"J{number}": {"route": route} for number, route in enumerate(routes, 1)}
    return {
        "kind": "lot-streaming",
        "machines": [f"M{first + number}" for number in range(machines)],
        "parts": parts,
        "demand": dict.fromkeys(parts, 1),
        "split": "none",
        "objective": "makespan",
    }
