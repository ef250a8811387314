import pytest

from dispatcher.cells.dispatching import floor_of
from dispatcher.cells.shop.learned_times import spreads
from dispatcher.cells.times import times_of
from dispatcher.cells.timetables import timetable_of
from dispatcher.simulation.context import Context
from dispatcher.simulation.plant import SimulatedPlant, play
from dispatcher.simulation.signals import Scenario
from schemas.messages import Alert, Quote, Release
from tests.support.bench import START, Bench, at, minutes, plant_of

CELLS = {
    "cutter": 'kind = "priority"\nmachines = ["a"]\nbudget_ms = 1\n',
    "cutters": 'kind = "priority"\nmachines = ["a", "b"]\nbudget_ms = 1\n',
    "shop": 'kind = "shop"\nmachines = ["a", "b"]\nbudget_ms = 1\n',
}
every_kind = pytest.mark.parametrize("kind", CELLS)
both_kinds = pytest.mark.parametrize("kind", ["cutters", "shop"])


class Works(Bench):
    """Each order is for two pieces, and is stated to take 20 minutes on one machine."""

    def __init__(self, kind, settings="", plant=""):
        super().__init__(CELLS[kind] + settings, plant)
        self.kind = kind

    def fields(self, machine="a", family=None):
        fields = {"order": f"o{len(self.arrived)}", "quantity": 2, "due": at(9000)}
        if self.kind == "shop":
            return fields | {"steps": [{"on": machine, "time": 10, **({"family": family} if family else {})}]}
        return fields | {"duration": 20, "machines": [machine], **({"material": family} if family else {})}

    def offer(self, machine="a", family=None):
        (release,) = self.batch(
            [("order.arrived", self.fields(machine, family)), ("machine.ready", {"machine": machine})]
        )
        return release

    def start(self, machine="a", family=None):
        release = self.offer(machine, family)
        self.send("job.started", release=release.release)
        return release

    def finish(self, release, after, **numbers):
        self.send("job.finished", self.now + after, release=release.release, **numbers)

    def run(self, jobs, taking, machine="a", family=None):
        for _ in range(jobs):
            self.finish(self.start(machine, family), after=taking)
        return self

    @property
    def timed(self):
        assert self.refusals == []
        return [job.real_seconds / 60 for jobs in self.cell.floor.paces.timed_jobs.values() for job in jobs]


def planned(release):
    return minutes(release.planned_end) - minutes(release.planned_start)


@pytest.mark.slow
@every_kind
def test_plans_quotes_and_alerts_go_by_the_real_time_and_durations_stay_as_stated(kind):
    works = Works(kind, "alert_after_s = 60").run(12, taking=40)
    release = works.start()
    assert (release.duration, planned(release)) == (20, 40)
    works.send("order.quote", **works.fields())
    assert minutes(works.sent(Quote)[-1].planned_end) == works.now + 80
    works.send("order.arrived", **works.fields())
    assert [(job.duration, minutes(job.end) - works.now) for job in works.plan.jobs] == [(20, 40), (20, 80)]
    assert [order.planned_end for order in timetable_of(works.cell).orders] == [job.end for job in works.plan.jobs]
    works.messages.clear()
    works.tick(works.now + 40)
    assert works.sent(Alert) == []
    works.tick(works.now + 2)
    assert [alert.kind for alert in works.sent(Alert)] == ["silent"]


@pytest.mark.slow
@both_kinds
def test_switched_off_it_only_reports(kind):
    works = Works(kind, "learn_times = false").run(12, taking=40)
    assert planned(works.offer()) == 20
    report = times_of(works.cell.floor)
    assert not report.in_use
    assert [(row.machine, row.jobs, row.stated, row.actual, row.pace) for row in report.times] == [
        ("a", 12, 240, 480, 2),
        ("b", 0, 0, 0, 1),
    ]


@pytest.mark.slow
@both_kinds
def test_each_machine_and_family_has_its_pace(kind):
    works = Works(kind).run(10, 40, family="steel").run(10, 10, family="brass").run(10, 20, "b", "steel")
    for machine, family, expected in (("a", "steel", 40), ("a", "brass", 10), ("b", "steel", 20)):
        release = works.start(machine, family)
        assert (release.duration, planned(release)) == (20, pytest.approx(expected, abs=0.3))
        works.finish(release, after=expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "table"), [("cutters", "changeover = 7"), ("shop", "changeovers = { a = { steel = { brass = 7 } } }")]
)
def test_a_changeover_goes_at_the_pace_of_its_job(kind, table):
    works = Works(kind, table).run(20, 30, family="steel")
    release = works.start(family="brass")
    assert (release.setup, release.duration, planned(release)) == (7, 27, 40.5)
    assert works.plan.jobs[0].end == pytest.approx(release.planned_end, abs=1e-3)


def test_a_cutter_that_takes_any_order_gets_its_own_pace():
    works = Works("cutters").run(12, taking=40)
    fields = {name: value for name, value in works.fields().items() if name != "machines"}
    (release,) = works.batch([("order.arrived", fields), ("machine.ready", {"machine": "a"})])
    assert (release.machine, planned(release)) == ("a", 40)


def test_a_shop_prefers_the_machine_that_is_really_faster():
    works = Works("shop").run(12, taking=40)
    order = {"order": "x", "due": at(works.now), "steps": [{"on": {"a": 10, "b": 15}}]}
    (release,) = works.batch([("order.arrived", order), *(("machine.ready", {"machine": name}) for name in "ab")])
    assert release.machine == "b"


@pytest.mark.slow
@both_kinds
def test_a_pause_leaves_what_is_really_left(kind):
    works = Works(kind).run(12, taking=40)
    works.send("job.paused", works.now + 10, release=works.start().release)
    (rest,) = works.send("machine.ready", machine="a")
    assert (rest.duration, planned(rest)) == (15, 30)
    works.send("job.started", release=rest.release)
    works.send("job.paused", works.now + 5, release=rest.release, remaining=12)
    (rest,) = works.send("machine.ready", machine="a")
    assert planned(rest) == 12
    works.send("job.started", release=rest.release)
    works.finish(rest, after=12)
    assert len(works.timed) == 12


MISHAPS = {
    "breakdown": [("machine.down", {"machine": "a"}), ("job.started", {"order": "o0", "machine": "a"})],
    "still down": [("machine.down", {"machine": "a"})],
    "moved": [("job.started", {"release": "c-1", "machine": "b"})],
    "reopened": [("job.finished", {"release": "c-1"}), ("job.reopened", {"release": "c-1"})],
    "part done": [("job.finished", {"release": "c-1", "quantity": 1})],
    "closed short": [("job.finished", {"release": "c-1", "quantity": 1, "final": True})],
    "too many": [("job.finished", {"release": "c-1", "quantity": 3})],
    "all scrap": [("job.finished", {"release": "c-1", "scrap": 2})],
    "counted late": [("machine.ready", {"machine": "a"}), ("job.finished", {"release": "c-1", "quantity": 1})],
}


@pytest.mark.slow
@both_kinds
@pytest.mark.parametrize("mishap", [*MISHAPS, None])
def test_a_disturbed_job_teaches_nothing(kind, mishap):
    works = Works(kind)
    release = works.start()
    for event_type, fields in MISHAPS.get(mishap, []):
        works.send(event_type, works.now + 10, **fields)
    if release.release in works.cell.floor.jobs.open:
        works.finish(release, after=25)
    assert works.timed == ([] if mishap else [25])


@both_kinds
def test_nor_does_one_with_no_start_or_closed_at_once_or_forgotten_or_sharing_its_machine(kind):
    works = Works(kind).run(1, taking=0.5).run(1, taking=500)
    works.finish(works.offer(), after=25)
    first = works.start()
    works.send("order.arrived", **(other := works.fields()))
    works.send("job.started", works.now + 1, order=other["order"], machine="a")
    works.finish(first, after=25)
    works.send("job.finished", works.now + 5, order=other["order"])
    assert (works.timed, works.cell.open_orders()) == ([], 0)


def test_nor_one_whose_duration_was_changed_or_whose_worker_left():
    cutter = Works("cutter")
    release = cutter.start()
    cutter.send("order.changed", order=release.order, duration=30)
    cutter.finish(release, after=30)
    shop = Works("shop", 'workers = ["w"]')
    shop.send("order.arrived", order="x", steps=[{"on": "a", "time": 20, "by": "w"}])
    (release,) = shop.send("machine.ready", machine="a")
    shop.batch([("job.started", {"release": release.release}), ("worker.absent", {"worker": "w"})])
    shop.finish(release, after=30)
    assert cutter.timed == shop.timed == []


@both_kinds
@pytest.mark.parametrize(("after", "timed"), [(85, [25]), (40, [])])
def test_only_working_time_counts_and_a_finish_in_a_break_does_not(kind, after, timed):
    works = Works(kind, 'calendar = { shifts = ["06:00-06:10", "07:10-14:00"] }')
    works.finish(works.start(), after)
    assert works.timed == timed


def test_a_workers_break_is_no_working_time_either():
    shop = Works("shop", 'workers = ["w"]\ncalendars.w = { shifts = ["06:00-06:10", "07:10-14:00"] }')
    shop.send("order.arrived", order="x", steps=[{"on": "a", "time": 20, "by": "w"}])
    (release,) = shop.send("machine.ready", machine="a")
    shop.send("job.started", release=release.release)
    shop.finish(release, after=85)
    assert shop.timed == [25]


def simulated(cell, scenario):
    plant = plant_of(f'[plant]\nclock = "events"\n[cells.c]\n{cell}')
    seen = []
    scripts = SimulatedPlant(plant, scenario, START).demand()
    floor = floor_of(play(plant, scenario, START, scripts, watch=seen.append)["c"])
    return floor, [each for each in seen if isinstance(each, Release)]


@pytest.mark.slow
@every_kind
def test_a_floor_that_keeps_the_stated_times_gets_the_same_releases(kind):
    scenario = Scenario(orders=30, backlog=2, disturbances=("breakdown", "pause", "slow-start", "wrong-button"))
    cell = CELLS[kind] + 'calendar = { shifts = ["06:00-08:00", "09:00-14:00"] }\n'
    floor, releases = simulated(cell, scenario)
    assert len(floor.paces.timed_jobs["a"]) > 5
    assert releases == simulated(cell + "learn_times = false", scenario)[1]


@pytest.mark.slow
@both_kinds
def test_the_simulated_machines_true_paces_are_learned(kind):
    scenario = Scenario(seed=3, orders=90, backlog=1, load=0.6, variation=0.3, bias=0.4)
    floor, _ = simulated(CELLS[kind], scenario)
    truth = [Context(None, "c", floor.plant, scenario).pace_of(name) for name in "ab"]
    assert max(abs(pace - 1) for pace in truth) > 0.2
    assert [floor.paces.pace(name, None) for name in "ab"] == pytest.approx(truth, rel=0.1)
    assert spreads(floor) == pytest.approx([0.18, 0.18], abs=0.04)
