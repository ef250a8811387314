"""What a cell does while a machine is unreachable."""

import pytest

from tests.support.bench import Bench
from tests.support.event_rows import KINDS


@pytest.fixture(params=["priority", "conwip", "lot-streaming", "shop"])
def bench(request):
    return Bench(f'kind = "{request.param}"\n{KINDS[request.param]}')


def order(bench, name="A"):
    return bench.send("order.arrived", order=name, part="pin", quantity=1)


def machine(bench):
    return bench.cell.view(bench.plan).machines[0]


def test_it_gets_no_job_and_keeps_its_ready(bench):
    bench.send("machine.ready", machine="m")
    bench.send("machine.unreachable", machine="m", reason="no link")
    assert order(bench) == []
    assert (machine(bench).state, machine(bench).reason) == ("unreachable", "no link")
    assert [release.machine for release in bench.send("machine.reachable", machine="m")] == ["m"]


def test_it_keeps_its_job(bench):
    order(bench)
    [release] = bench.send("machine.ready", machine="m")
    bench.send("job.started", release=release.release)
    bench.send("machine.unreachable", machine="m")
    assert machine(bench).job == release
    assert bench.send("machine.reachable", machine="m") == []
    assert (machine(bench).state, machine(bench).job) == ("running", release)


def test_a_breakdown_outlasts_it(bench):
    order(bench)
    bench.send("machine.down", machine="m", reason="nozzle")
    bench.send("machine.unreachable", machine="m")
    assert bench.send("machine.reachable", machine="m") == []
    assert (machine(bench).state, machine(bench).reason) == ("down", "nozzle")
