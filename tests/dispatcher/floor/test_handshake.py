import pytest

from dispatcher.floor.handshake import TRANSITIONS, Handshake, Stage, stage_of
from dispatcher.floor.job_reports import JobReports
from dispatcher.floor.refusal import Refused
from schemas.events import JobFinished, JobPaused, JobStarted, MachineDown, MachineReady
from tests.support.bench import at
from tests.support.floors import new_ledger, offer, open_order

# By stage and report: the stage after it, whether the machine is then ready, and the channels of the replies.
OUTCOMES = {
    (Stage.IDLE, "machine.ready"): (Stage.IDLE, True, []),
    (Stage.IDLE, "job.started"): (Stage.RUNNING, False, ["booking"]),
    (Stage.IDLE, "job.finished"): (Stage.IDLE, False, ["booking"]),
    (Stage.IDLE, "job.paused"): (Stage.IDLE, False, ["warning"]),
    (Stage.OFFERED, "job.paused"): (Stage.IDLE, False, ["booking"]),
    (Stage.RUNNING, "job.paused"): (Stage.IDLE, False, ["booking"]),
    (Stage.INTERRUPTED, "job.paused"): (Stage.IDLE, False, ["booking"]),
    (Stage.IDLE, "machine.down"): (Stage.IDLE, False, []),
    (Stage.OFFERED, "machine.ready"): (Stage.OFFERED, False, ["release"]),
    (Stage.OFFERED, "job.started"): (Stage.RUNNING, False, []),
    (Stage.OFFERED, "job.finished"): (Stage.IDLE, False, []),
    (Stage.OFFERED, "machine.down"): (Stage.IDLE, False, ["withdrawn"]),
    (Stage.RUNNING, "machine.ready"): (Stage.IDLE, True, []),
    (Stage.RUNNING, "job.started"): (Stage.RUNNING, False, []),
    (Stage.RUNNING, "job.finished"): (Stage.IDLE, False, []),
    (Stage.RUNNING, "machine.down"): (Stage.INTERRUPTED, False, []),
    (Stage.INTERRUPTED, "machine.ready"): (Stage.RUNNING, False, ["release"]),
    (Stage.INTERRUPTED, "job.started"): (Stage.RUNNING, False, []),
    (Stage.INTERRUPTED, "job.finished"): (Stage.IDLE, False, []),
    (Stage.INTERRUPTED, "machine.down"): (Stage.INTERRUPTED, False, []),
}


def report(ledger, event_type):
    match event_type:
        case "machine.ready":
            Handshake(ledger).ready(MachineReady(machine="saw"))
        case "machine.down":
            Handshake(ledger).down(MachineDown(machine="saw"))
        case _:
            model = {"job.started": JobStarted, "job.finished": JobFinished, "job.paused": JobPaused}[event_type]
            JobReports(ledger).take(model(machine="saw", order="A"))


@pytest.mark.parametrize(("stage", "event_type"), TRANSITIONS)
def test_every_transition(stage, event_type):
    ledger = new_ledger()
    floor = ledger.floor
    open_order(ledger, "A")
    if stage is not Stage.IDLE:
        offer(ledger, "A")
    ways = {Stage.RUNNING: ["job.started"], Stage.INTERRUPTED: ["job.started", "machine.down"]}
    for each in [*ways.get(stage, []), event_type]:
        report(ledger, each)
    saw = floor.machines["saw"]
    outcome = (stage_of(floor, floor.job_on(saw)), saw.ready, [reply.channel for reply in floor.replies])
    assert outcome == OUTCOMES[stage, event_type]


def test_a_start_that_its_next_ready_has_overtaken_is_applied_as_it_happened():
    ledger = new_ledger()
    handshake = Handshake(ledger)
    offer(ledger, "A")
    handshake.ready(MachineReady(machine="saw", at=at(10)))
    JobReports(ledger).take(JobStarted(machine="saw", at=at(1)))
    assert (ledger.floor.book.closed, ledger.floor.machines["saw"].ready) == ({"A": "finished"}, True)


def test_a_withdrawn_release_that_had_begun_is_restored():
    ledger = new_ledger()
    ledger.withdraw(offer(ledger, "A"), "why not")
    JobReports(ledger).take(JobStarted(release="c-1"))
    assert ledger.floor.jobs.open["c-1"].started == at(0)


def test_a_release_that_was_never_made_is_refused():
    with pytest.raises(Refused, match="not a release of this cell"):
        JobReports(new_ledger()).take(JobFinished(release="c-1"))
