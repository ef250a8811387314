from dispatcher.simulation.link import Link
from dispatcher.simulation.machines import SimulatedMachines
from dispatcher.simulation.operator import SimulatedOperator
from dispatcher.simulation.routing import OneMachineRouting
from schemas.messages import Withdrawn
from schemas.priority import PrioritySettings


def signals_after(context, messages, starts_slowly=False):
    link = Link(context.env, "c")
    machines = SimulatedMachines(context, PrioritySettings(machines=["a"]))
    routing = OneMachineRouting(["a"])
    operator = SimulatedOperator(context, link=link, machines=machines, routing=routing, starts_slowly=starts_slowly)
    for message in messages:
        operator.hear(message)
    context.env.run()
    return link.collect(context.env.now)


def test_a_release_that_comes_twice_is_done_once(context_of, release_of):
    signals = signals_after(context_of(), [release_of("1"), release_of("1")])
    assert [(each.type, each.at) for each in signals] == [
        ("job.started", 0),
        ("job.finished", 600),
        ("machine.ready", 600),
    ]


def test_a_slow_starter_drops_what_is_withdrawn_and_starts_the_rest_late(context_of, release_of):
    withdrawn = Withdrawn(cell="c", release="1", machine="a", order="1", at=0, reason="")
    signals = signals_after(context_of(), [release_of("1"), withdrawn, release_of("2")], starts_slowly=True)
    (started,) = [each for each in signals if each.type == "job.started"]
    assert started.fields == {"release": "2"}
    assert 0 < started.at <= 300


def test_some_jobs_are_spoilt(context_of, release_of):
    releases = [release_of(str(number), quantity=25) for number in range(40)]
    signals = signals_after(context_of(disturbances=("scrap",)), releases)
    assert {each.fields.get("scrap") for each in signals if each.type == "job.finished"} == {None, 3}
