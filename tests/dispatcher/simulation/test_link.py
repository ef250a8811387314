import simpy

from dispatcher.simulation.link import Link
from dispatcher.simulation.signals import Signal
from schemas.messages import Plan


def test_a_script_is_sent_on_time_and_a_ready_goes_last():
    env = simpy.Environment()
    link = Link(env, "c")
    ready = Signal("c", "machine.ready", 5, {"machine": "a"})
    held = Signal("c", "order.held", 5, {"order": "1"})
    link.play([ready, held], link.forward)
    env.run(4)
    assert link.collect(4) == []
    env.run()
    assert link.collect(5) == [held, ready]


def test_a_link_that_reports_no_jobs_sends_the_rest():
    link = Link(simpy.Environment(), "c", reports_jobs=False)
    link.send("job.started", release="1")
    link.send("machine.ready", machine="a")
    assert [signal.type for signal in link.collect(0)] == ["machine.ready"]


def test_the_dispatcher_is_woken_once_when_it_asked_to_be():
    link = Link(simpy.Environment(), "c")
    link.hear(Plan(cell="c", at=0, decision=1, method="edd", objective_name="profit", wake_at=30))
    assert link.collect(29) == []
    assert link.collect(30) == [Signal("c", "clock.tick", 30, {})]
    assert link.collect(31) == []
