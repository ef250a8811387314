"""What no release of a job shop may break. It knows only the plant file, what was sent and what came back.

Times are minutes after the bench's start. Steps go by their names.
"""

from dataclasses import dataclass, field

MACHINES = {"m": "m", "n": "n", "o": "o", "pair": "mn"}
WORKERS = {"u": "u", "v": "v", "w": "w", "crew": "uv"}
FIRM = "plater"
# Each has one break a day.
BREAKS = {"n": (30, 45), "v": (0, 20), "w": (60, 100)}
JOB_SHOP = """kind = "shop"
machines = ["m", "n", "o"]
workers = ["u", "v", "w"]
groups = { pair = ["m", "n"], crew = ["u", "v"] }
calendars.n.shifts = ["06:45-06:30"]
calendars.v.shifts = ["06:20-06:00"]
calendars.w.shifts = ["07:40-07:00"]
changeovers.pair = { red = { blue = 4 } }
set_up_for.m = "red"
parts.blank = { route = [{ m = 1 }], material = "steel" }
"""


def random_step(random, name):
    kind = random.random()
    if kind < 0.17:
        return {"name": name, "wait": random.randint(1, 15)}
    if kind < 0.3:
        return {"name": name, "wait": random.randint(1, 15), "outside": FIRM}
    return machine_step(random, name)


def machine_step(random, name):
    step = {"name": name, "on": random.choice(list(MACHINES)), "time": random.randint(1, 2)}
    extras = {"setup": random.randint(1, 4), "fixed": 2, "family": random.choice(["red", "blue"])}
    step |= {key: value for key, value in extras.items() if random.random() < 0.5}
    if random.random() < 0.7:
        step |= {"by": random.choice(list(WORKERS)), "attended": random.random() < 0.6}
    return step


def random_steps(random):
    """Branches that join in the step `pack`, which a wait may follow."""
    names = [f"s{number}" for number in range(random.randint(1, 4))]
    steps = [
        random_step(random, name) | {"after": [each for each in names[:place] if random.random() < 0.55]}
        for place, name in enumerate(names)
    ]
    steps.append(machine_step(random, "pack") | {"after": names})
    return steps + [{"name": "cool", "wait": 6, "after": ["pack"]}] * (random.random() < 0.3)


def is_wait(step):
    return "wait" in step and "outside" not in step


@dataclass
class Passage:
    """Good pieces that came out of a step."""

    step: str
    pieces: int
    at: float


@dataclass
class Traveller:
    """The paper that goes round the shop with an order."""

    quantity: int
    steps: list
    arrived: float
    after: list
    passages: list = field(default_factory=list)
    # The steps that any job has been started on.
    begun: set = field(default_factory=set)
    scrap: int = 0
    short: int = 0
    stopped: bool = False

    def step(self, name):
        return next(step for step in self.steps if step["name"] == name)

    def through(self, name, now):
        """The pieces that had been through a step by then. Those of a wait have been through what comes first."""
        step = self.step(name)
        if is_wait(step):
            return self.ready_for(name, now - step["wait"])
        return sum(each.pieces for each in self.passages if each.step == name and each.at <= now + 1e-6)

    def ready_for(self, name, now):
        issued = self.quantity + self.scrap if now + 1e-6 >= self.arrived else 0
        return min((self.through(before, now) for before in self.step(name)["after"]), default=issued)

    def following(self, name):
        names = {name}
        for step in self.steps:
            if names.intersection(step["after"]):
                names.add(step["name"])
        return names

    def send_back(self, name, pieces):
        for step in self.following(name):
            left = pieces
            for passage in [each for each in reversed(self.passages) if each.step == step]:
                taken = min(left, passage.pieces)
                passage.pieces -= taken
                left -= taken


@dataclass
class Ticket:
    release: str
    order: str
    step: str
    machine: str
    worker: str | None
    pieces: int
    setup: float
    at: float
    started: bool


@dataclass
class Supervisor:
    cards: int | None
    remakes: bool
    orders: dict = field(default_factory=dict)
    tickets: dict = field(default_factory=dict)
    # Machines that are down, and workers who are absent.
    away: set = field(default_factory=set)

    def owed(self, name):
        order = self.orders[name]
        return order.quantity - order.short - (0 if self.remakes else order.scrap)

    def finished(self, name, now):
        order = self.orders[name]
        return order.through(order.steps[-1]["name"], now)

    def is_done(self, name, now):
        return self.finished(name, now) >= self.owed(name) and not self.tickets_of(name)

    def tickets_of(self, name):
        return [ticket for ticket in self.tickets.values() if ticket.order == name]

    def take(self, release, now):
        """Checks a new release, and notes it."""
        order = self.orders[release.order]
        step = order.steps[release.step - 1]
        assert release.name == step["name"]
        assert not order.stopped
        assert not is_wait(step), "a wait is never released"
        self._check_pieces(release, order, now)
        self._check_entry(release, order, now)
        if "outside" in step:
            assert (release.machine, release.worker) == (FIRM, None)
        else:
            assert release.machine in MACHINES[step["on"]]
            assert self._is_at_work(release.machine, now)
            assert release.machine not in [ticket.machine for ticket in self.tickets.values()]
            self._check_worker(release, step, now)
        self.tickets[release.release] = Ticket(
            release=release.release,
            order=release.order,
            step=release.name,
            machine=release.machine,
            worker=release.worker,
            pieces=release.quantity,
            setup=release.setup or 0,
            at=now,
            started="outside" in step,
        )

    def _check_pieces(self, release, order, now):
        in_jobs = sum(ticket.pieces for ticket in self.tickets_of(release.order) if ticket.step == release.name)
        taken = order.through(release.name, now) + in_jobs + release.quantity
        assert taken <= order.ready_for(release.name, now), f"{release.release} takes pieces that are not there"

    def _check_entry(self, release, order, now):
        if order.begun or self.tickets_of(release.order):
            return
        assert all(self.is_done(name, now) for name in order.after), f"{release.release} does not wait for its orders"
        in_work = [
            name
            for name, other in self.orders.items()
            if self.tickets_of(name) or (any(each.pieces for each in other.passages) and not self.is_done(name, now))
        ]
        in_work = [name for name in in_work if all(self.is_done(each, now) for each in self.orders[name].after)]
        assert self.cards is None or len(in_work) < self.cards, f"{release.release} has no card beside {in_work}"

    def _check_worker(self, release, step, now):
        if "by" not in step:
            assert release.worker is None
        elif step["attended"] or release.setup:
            assert release.worker in WORKERS[step["by"]]
            assert self._is_at_work(release.worker, now)
            held_by = [
                each for each in self.tickets.values() if each.worker == release.worker and self._holds(each, now)
            ]
            assert held_by == [], f"{release.release} needs {release.worker} in two places"

    def _holds(self, ticket, now):
        attended = self.orders[ticket.order].step(ticket.step).get("attended", True)
        return ticket.machine not in self.away and (attended or now < ticket.at + ticket.setup - 1e-6)

    def _is_at_work(self, name, now):
        start, end = BREAKS.get(name, (0, 0))
        return name not in self.away and not start <= now % 1440 < end
