"""Every kind of event, in any order and repeated. The oracle knows only what was sent and what came back."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.messages import Rejected, Release, Withdrawn
from tests.support.bench import Bench, at, minutes
from tests.support.counts import cases

CELLS = {
    "one cutter": 'kind = "priority"\nmachines = ["m"]\n',
    "two cutters": 'kind = "priority"\nmachines = ["m", "n"]\nchangeover = 2\n',
    "line": 'kind = "conwip"\nmachines = ["m", "n"]\n'
    'parts.steel = { times = [2, 3], material = "steel" }\nparts.brass = { times = [3, 1], setup_to.steel = 2 }\n',
    "shop": 'kind = "lot-streaming"\nmachines = ["m", "n"]\nassemblies = [["steel", "brass"]]\n'
    'parts.steel = { route = [{ m = 2, n = 3 }, { n = 1 }], material = "steel", setup = 1 }\n'
    "parts.brass = { route = [{ n = 1 }, { m = 1 }] }\n",
    "job shop": 'kind = "shop"\nmachines = ["m", "n"]\nworkers = ["w"]\ncards = 2\nsplit = "unequal"\n'
    'parts.steel = { material = "steel", steps = [{ on = "m", time = 2, setup = 1, by = "w", attended = false },'
    ' { wait = 3 }, { on = { m = 1, n = 2 }, by = "w" }] }\n'
    'parts.brass.steps = [{ on = "n", fixed = 2, by = "w" }, { outside = "x", wait = 5, after = [] },'
    ' { on = "m", time = 1, after = [1, 2] }, { wait = 2 }]\n',
}
SETTINGS = st.sets(
    st.sampled_from(
        ['on_scrap = "remake"', "freeze = 2", "least_gain = 3", 'calendar.shifts = ["06:00-06:20", "06:40-08:00"]']
    )
).map(lambda lines: "\n".join(sorted(lines)))

names, machines, parts = st.sampled_from("abcd"), st.sampled_from("mmn"), st.sampled_from(["steel", "brass"])
dates = st.integers(0, 60).map(at)
releases = st.integers(1, 9).map("c-{}".format)


def event(event_types, required, optional=None):
    return st.tuples(st.sampled_from(event_types.split()), st.fixed_dictionaries(required, optional=optional))


def with_material(pair):
    return pair[0], {**pair[1], **({"material": pair[1]["part"]} if "part" in pair[1] else {})}


new_order = {"order": names, "part": parts, "quantity": st.integers(1, 3), "duration": st.integers(0, 9), "due": dates}
after = st.lists(names, max_size=2)
arrival = event("order.arrived order.arrived order.quote", new_order, {"earliest_start": dates, "after": after})
arrival = arrival.map(with_material)
EVENTS = st.one_of(
    arrival,
    arrival.map(tuple),
    event("order.changed", {"order": names, "due": dates}, {key: new_order[key] for key in ("quantity", "duration")}),
    event("order.changed", {"order": names, "part": parts}).map(with_material),
    event("order.changed", {"order": names, "after": after}),
    event("order.cancelled order.held order.held order.resumed order.rushed", {"order": names}),
    event("machine.ready", {"machine": machines}),
    event("machine.ready job.started job.finished", {"machine": machines}),
    event("machine.down", {"machine": machines}, {"until": dates}),
    event("job.started job.finished", {"release": releases}, {"scrap": st.integers(0, 1)}),
    event("stock.changed", {"material": st.just("steel"), "quantity": st.integers(0, 3)}),
    event("worker.absent worker.present", {"worker": st.just("w")}),
    event("clock.tick", {}),
)


class Oracle:
    def __init__(self, bench):
        self.bench, self.stopped, self.steel, self.level, self.down = bench, {}, {}, None, set()
        self.releases, self.took, self.after = {}, {}, {}
        self.workers = bench.cell.settings.worker_names()
        self.absent = False

    def send(self, name, fields, step=0):
        if name not in self.bench.cell.settings.events or ("worker" in fields and not self.workers):
            return
        if self.bench.cell.settings.kind == "priority" and name.startswith("order."):
            # Here a cutter's order is one job, which takes one unit of its material.
            fields = {key: value for key, value in fields.items() if key != "quantity"}
        bench, seen, refusals = self.bench, len(self.bench.messages), len(self.bench.refusals)
        bench.batch([(name, fields)], bench.now + step)
        if len(bench.refusals) == refusals:
            self._note(name, fields)
        for message in bench.messages[seen:]:
            if isinstance(message, Rejected) and "cycle" in message.reason:
                # It was a change that had been kept for its order, so only the cell knows which `after` stands.
                self.after[fields["order"]] = bench.cell.floor.book.find(fields["order"]).after
            if isinstance(message, Withdrawn) and self.level is not None:
                self.level += self.took.pop(message.release, 0)
            elif isinstance(message, Release) and message.release not in self.releases:
                self._check(message)

    def _note(self, name, fields):
        order = fields.get("order")
        if name == "order.changed" and "after" in fields:
            self.after[order] = fields["after"]
        elif name == "order.arrived":
            self.after.setdefault(order, fields.get("after", []))
            self.steel.setdefault(order, fields["part"] == "steel")
        elif name == "order.changed" and "part" in fields:
            self.steel[order] = fields["part"] == "steel"
        elif name in ("order.held", "order.resumed", "order.cancelled"):
            self.stopped[order] = name
        elif name == "job.started":
            release = self.releases.get(fields.get("release"))
            self.down.discard(release.machine if release else fields.get("machine"))
        elif name.startswith("worker."):
            self.absent = name == "worker.absent"
        elif name == "stock.changed":
            self.level, self.took = fields["quantity"], {}
        elif name in ("machine.down", "machine.ready"):
            self.down = self.down | {fields["machine"]} if name == "machine.down" else self.down - {fields["machine"]}

    def _check(self, release):
        self.releases[release.release] = release
        assert self.stopped.get(release.order, "order.resumed") == "order.resumed"
        assert release.machine not in self.down
        assert all(self.bench.cell.floor.book.closed.get(name) == "finished" for name in self.after[release.order])
        assert release.at == release.planned_start <= release.planned_end
        assert not (self.absent and release.worker and (release.setup or release.step > 1))
        if self.bench.cell.settings.calendar and release.machine != "x":
            assert not 20 <= minutes(release.at) % 1440 < 40
        if self.steel[release.order] and (release.step or 1) == 1 and self.level is not None:
            self.took[release.release] = release.quantity or 1
            self.level -= self.took[release.release]
            assert self.level >= 0


@pytest.mark.slow
@pytest.mark.parametrize("cell", CELLS.values(), ids=CELLS)
@settings(max_examples=cases(usual=30, full=settings.default.max_examples * 2))
@given(
    SETTINGS,
    st.sampled_from(["abc", "abc", "paper", "edd"]),
    st.lists(st.tuples(EVENTS, st.integers(0, 4)), min_size=15, max_size=45),
)
def test_nothing_forbidden_is_released_and_all_work_is_done_in_the_end(cell, extra, method, script):
    bench = Bench(f'{cell}budget_ms = 1\nmethod = "{method}"\n{extra}')
    oracle = Oracle(bench)
    floor = bench.cell.floor
    for (name, fields), step in script:
        oracle.send(name, fields, step)
    oracle.send("stock.changed", {"material": "steel", "quantity": 99})
    oracle.send("worker.present", {"worker": "w"})
    for name in "abcd":
        oracle.send("order.resumed", {"order": name})
    for order in list(floor.book.open.values()):
        oracle.send("order.changed", {"order": order.order, "after": list(filter(floor.book.knows, order.after))})
    for machine in bench.cell.settings.machines:
        oracle.send("machine.ready", {"machine": machine})
    for _ in range(200):
        if floor.jobs.open:
            release = next(iter(floor.jobs.open.values())).release
            oracle.send("job.finished", {"release": release.release}, 1)
            if release.machine != "x":
                oracle.send("machine.ready", {"machine": release.machine})
        elif floor.book.open:
            assert bench.cell.progress.wake_at, "ready machines idle beside open work, and nothing will wake them"
            oracle.send("clock.tick", {}, minutes(bench.cell.progress.wake_at) - bench.now)
    assert (floor.book.open, floor.storehouse.requests) == ({}, {})
