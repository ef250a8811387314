import pytest

from dispatcher.floor.clock import Clock
from dispatcher.floor.machines import Machine, Machines
from dispatcher.floor.refusal import Refused


def machines_of(*names):
    machines = Machines()
    machines.keep_only(names)
    return machines


def test_machines_follow_the_plant_file_and_keep_their_state():
    machines = machines_of("saw", "jet")
    machines["jet"].ready = True
    machines.keep_only(["laser", "jet"])
    assert machines.by_name == {"laser": Machine(), "jet": Machine(ready=True)}
    with pytest.raises(Refused, match="did you mean 'laser'"):
        machines.named("lazer")


def test_a_breakdown_lasts_from_its_first_report_and_is_kept_while_it_delays_work():
    machines = machines_of("saw")
    machines["saw"].break_down(10, until=None)
    machines["saw"].break_down(15, until=40)
    machines["saw"].repair(30, delays_work=True)
    assert machines["saw"] == Machine(outages=[(10, 30)])
    machines.forget_outages(up_to=30)
    assert machines["saw"].outages == []


def test_an_older_report_is_refused_unless_the_senders_clock_has_stepped_back():
    machines = machines_of("saw")
    machines.hear_from("saw", 100, Clock(now=100))
    with pytest.raises(Refused, match="overtaken"):
        machines.hear_from("saw", 90, Clock(now=101))
    assert machines.hear_from("saw", 90, Clock(now=200)).reported == (90, 200)
