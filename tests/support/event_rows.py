"""For each event and field, a situation in which it must make a difference.

A new kind of cell needs an entry in KINDS. A new event needs one in EVENTS, and a new field one in that event's
`fields`. Where the kinds differ, an entry is a `ByKind`.
"""

from dataclasses import dataclass, field

from tests.support.bench import at


class ByKind(dict):
    """Keyed by kind. The key `others` stands for those that are not named."""


@dataclass(frozen=True)
class Row:
    """The field with `value` is compared with `instead`, or with leaving it out. Or the answer has `warns` in it."""

    value: object
    instead: object = None
    # In place of the event's own.
    before: list | None = None
    payload: dict | None = None
    warns: str | None = None


@dataclass(frozen=True)
class EventRows:
    before: list
    payload: dict
    fields: dict = field(default_factory=dict)


KINDS = {
    "priority": """machines = ["m", "n"]
        lead_time = 500
        parts.peg = { time = 1, material = "rod" }
        parts.pin = { time = 2 }""",
    "conwip": """machines = ["m", "n"]
        cards = 3
        parts.peg = { times = [1, 1], material = "rod" }
        parts.pin = { times = [2, 2] }""",
    "lot-streaming": """machines = ["m", "n"]
        workers = ["v", "w"]
        objective = "tardiness"
        split = "none"
        parts.peg = { route = [{ m = 1, n = 1.5 }, { m = 3, n = 2 }], material = "rod" }
        parts.pin = { route = [{ m = 2 }] }""",
    "shop": """machines = ["m", "n"]
        workers = ["v", "w"]
        parts.peg = { steps = [{ on = { m = 1, n = 1.5 } }, { on = { m = 3, n = 2 } }], material = "rod" }
        parts.pin = { steps = [{ on = "m", time = 2 }] }""",
    "storehouse": 'materials = ["rod", "sheet"]',
    "line-balance": """stations = 2
        workers = ["v", "w", "x"]
        tasks.a = { times = { v = 1, w = 2, x = 3 } }
        tasks.b = { times = { v = 3, w = 1, x = 2 } }""",
}


def event(event_type, **fields):
    return event_type, fields


def order(name, **fields):
    return event("order.arrived", order=name, part="peg", quantity=10, due=at(5), **fields)


def shop_or(in_a_shop, elsewhere):
    return ByKind({"lot-streaming": in_a_shop, "shop": in_a_shop, "others": elsewhere})


def line_or(on_a_line, elsewhere):
    return ByKind({"conwip": on_a_line, "others": elsewhere})


A = {"order": "A"}
M = {"machine": "m"}
PEGS = {"order": "C", "part": "peg", "quantity": 10, "due": at(5)}
ROD = event("stock.changed", material="rod", quantity=100)
WAITING = [ROD, order("A", penalty=9), order("B")]
# Order A is offered to machine m as release c-1.
OFFERED = [ROD, order("A"), event("machine.ready", **M), order("B")]
RUNNING = [*OFFERED, event("job.started", **M)]
FINISHED = [*RUNNING, event("job.finished", release="c-1")]
# Order A has release c-1 and order B has c-2. Both have started: on a line one after the other, else on m and n.
_FIRST = [
    ROD,
    event("order.arrived", **A, part="peg", quantity=1),
    event("machine.ready", **M),
    event("job.started", **M),
]
_SECOND = event("order.arrived", order="B", part="peg", quantity=1)
_STARTED = event("job.started", release="c-2")
_ONLY_FOR_N = event("order.arrived", order="B", part="peg", quantity=1, machines=["n"])
BOTH_RUNNING = ByKind(
    priority=[*_FIRST, _ONLY_FOR_N, event("machine.ready", machine="n"), _STARTED],
    conwip=[*_FIRST, _SECOND, event("machine.ready", **M), _STARTED],
    others=[*_FIRST, _SECOND, event("machine.ready", machine="n"), _STARTED],
)
_FINISHES = [event("job.finished", release="c-1"), event("job.finished", release="c-2")]
BOTH_FINISHED = ByKind({kind: [*events, *_FINISHES] for kind, events in BOTH_RUNNING.items()})
# In a shop: sub-batches 1 and 2 of order A have both been through step 1, and wait for step 2.
TWO_LOTS = [
    *RUNNING,
    event("job.finished", release="c-1", quantity=6),
    event("job.finished", **A, **M, step=1, lot=2, quantity=4, at=at(30)),
]
# In a shop: order A has been through both its steps.
BOTH_STEPS = [*FINISHED, event("job.finished", **A, machine="n", step=2)]

_UNKNOWN = "is not known here"
_NEW_ORDER = {
    "order": Row("D", instead="C"),
    "part": Row("pin", instead="peg"),
    "quantity": Row(20, instead=10),
    "due": Row(at(1)),
    "penalty": Row(7),
    "earliest_start": Row(at(300)),
    "after": Row(["Z"]),
    "info": Row({"customer": "made-up"}),
    "into_stock": Row("bar"),
    "steps": Row([{"on": "n", "time": 7}]),
    "duration": Row(90),
    "revenue": Row(50),
    "material": Row("sheet", before=[event("stock.changed", material="sheet", quantity=0)]),
    "material_quantity": Row(500),
    "machines": Row(["n"], before=[event("machine.down", machine="n", until=at(200))]),
}
_WHICH_ORDER = {"order": Row("B", instead="A")}


def _which_job(before):
    """For a report on one of two jobs."""
    return {
        "release": Row("c-2", instead="c-1", before=before, payload={}),
        "order": Row("B", instead="A", before=before, payload={}),
        # On a line every machine reports on the same pieces.
        "machine": line_or(Row("elsewhere", warns=_UNKNOWN), Row("n", instead="m", before=before, payload={})),
        "step": Row("20", warns=_UNKNOWN),
        "lot": Row(4711, warns=_UNKNOWN),
    }


def _which_work(**numbers):
    """In a shop, a report can name work that was never released."""
    return {
        "step": shop_or(Row(2, instead=1, before=WAITING, payload=A | M | numbers), Row("20", warns=_UNKNOWN)),
        "lot": shop_or(
            Row(2, instead=1, before=TWO_LOTS, payload=A | numbers | {"machine": "n", "step": 2}),
            Row(4711, warns=_UNKNOWN),
        ),
    }


_C1 = {"release": "c-1"}
_NEEDED = {"sender": "d", "version": 5, "order": "A", "follower": "F"}
_PROGRESS = {"sender": "d", "version": 5, "order": "X", "state": "open"}
_NEEDED_BEFORE = [*WAITING, event("link.needed", **_NEEDED | {"version": 4})]
_TERMS = {"part": "peg", "quantity": 3}
_FROM_A_DESK = {"sender": "d", "version": 5, "order": "W", "terms": _TERMS}
_WAY_FIELDS = {
    "sender": Row("e", instead="d"),
    "version": Row(6, instead=5),
    "order": Row("V", instead="W"),
    "terms": Row(_TERMS | {"quantity": 4}, instead=_TERMS),
}
_GRANTED = {"sender": "stores", "version": 5, "material": "bar", "limit": 3}
_CLAIMED = {"sender": "d", "version": 5, "material": "rod"}
# The other cells of the plant, for a dispatching cell and for a storehouse.
NEIGHBOURS = ByKind(
    storehouse="".join(f'[cells.{name}]\nkind = "priority"\nmachines = ["m"]\n' for name in "de"),
    others='[cells.stores]\nkind = "storehouse"\nmaterials = ["bar"]',
)
# In place of those in EVENTS.
STOREHOUSE_EVENTS = {
    "stock.changed": EventRows(
        [], {"material": "rod", "quantity": 5}, {"material": Row("sheet", instead="rod"), "quantity": Row(6, instead=5)}
    ),
    "stock.expected": EventRows(
        [],
        {"material": "rod", "quantity": 20, "arrives": at(60)},
        {
            "material": Row("sheet", instead="rod"),
            "quantity": Row(10, instead=20),
            "arrives": Row(at(90), instead=at(60)),
            "delivery": Row("p-1"),
        },
    ),
    "stock.claimed": EventRows(
        [ROD],
        _CLAIMED,
        {
            "sender": Row("e", instead="d"),
            "version": Row(6, instead=5),
            "material": Row("sheet", instead="rod"),
            "claims": Row([{"order": "A", "pieces": 2, "per_piece": 1}]),
            "further": Row(7),
            "making": Row([{"quantity": 2, "arrives": at(60), "order": "A"}]),
            "taken": Row(1),
            "movements": Row([{"number": 1, "at": at(1), "change": -1, "job": "d-1"}]),
            "seen": Row(9),
            "limit": Row(80, payload=_CLAIMED | {"seen": 9}),
        },
    ),
}
# Rows for `id` and `at` hold for every event.
COMMON = {"id": Row("e-1"), "at": Row(at(45))}
EVENTS = {
    "order.arrived": EventRows([ROD], PEGS, _NEW_ORDER),
    "order.quote": EventRows(
        [ROD],
        PEGS,
        _NEW_ORDER
        | {"revenue": Row(50, warns="no effect on a quote")}
        | {"info": Row({"customer": "made-up"}, warns="no effect on a quote")}
        | {"into_stock": Row("bar", warns="no effect on a quote")},
    ),
    "order.changed": EventRows(
        WAITING,
        A | {"due": at(9)},
        _NEW_ORDER
        | _WHICH_ORDER
        | {"due": Row(at(1), instead=at(9))}
        | {"material": Row("sheet"), "machines": Row(["n"])},
    ),
    "order.cancelled": EventRows(WAITING, A, _WHICH_ORDER),
    "order.held": EventRows(WAITING, A, _WHICH_ORDER),
    "order.resumed": EventRows([*WAITING, event("order.held", **A), event("order.held", order="B")], A, _WHICH_ORDER),
    "order.rushed": EventRows(WAITING, A, _WHICH_ORDER),
    "order.unrushed": EventRows([*WAITING, event("order.rushed", **A)], A, _WHICH_ORDER),
    "order.reworked": EventRows(
        FINISHED,
        A,
        {
            "order": Row("B", instead="A", before=BOTH_FINISHED),
            "quantity": line_or(Row(1, before=[*FINISHED, event("job.finished", **A, quantity=1, at=at(30))]), Row(3)),
            "step": shop_or(Row(2, before=BOTH_STEPS), Row(2, warns="has no step")),
            "lot": shop_or(Row(2, instead=1, before=TWO_LOTS), Row(2, warns="0 pieces")),
        },
    ),
    "machine.ready": EventRows(WAITING, M, {"machine": Row("n", instead="m")}),
    "machine.down": EventRows(
        WAITING, M, {"machine": Row("n", instead="m"), "until": Row(at(60)), "reason": Row("jammed")}
    ),
    "machine.unreachable": EventRows(WAITING, M, {"machine": Row("n", instead="m"), "reason": Row("no link")}),
    "machine.reachable": EventRows(
        [*WAITING, event("machine.unreachable", **M)], M, {"machine": Row("n", instead="m")}
    ),
    "job.started": EventRows(
        OFFERED,
        _C1,
        {
            "release": Row("c-7", warns="is not a release"),
            "order": Row("B"),
            "machine": line_or(Row("n", payload=A, warns="only the first machine"), Row("n")),
            "quantity": line_or(Row(4, warns="is for 1"), Row(4)),
            "worker": shop_or(Row("w"), Row("w", warns="not one of this cell's workers")),
            **_which_work(),
        },
    ),
    "job.finished": EventRows(
        RUNNING,
        _C1,
        {
            **_which_job(BOTH_RUNNING),
            **_which_work(),
            "quantity": line_or(Row(0), Row(8)),
            "scrap": Row(1),
            "final": Row(True, payload=_C1 | {"quantity": 0}),
        },
    ),
    "job.paused": EventRows(
        RUNNING,
        _C1,
        {
            **_which_job(BOTH_RUNNING),
            **_which_work(quantity=2),
            "quantity": Row(1),
            "scrap": Row(1),
            "remaining": Row(0.25),
        },
    ),
    "job.reopened": EventRows(
        FINISHED,
        _C1,
        {
            **_which_job(BOTH_FINISHED),
            "step": shop_or(Row(1, before=BOTH_STEPS, payload=A, warns="c-1 cannot be"), Row("20", warns=_UNKNOWN)),
            "lot": shop_or(Row(1, before=TWO_LOTS, payload=A, warns="c-1 cannot be"), Row(4711, warns=_UNKNOWN)),
        },
    ),
    "stock.changed": EventRows(
        WAITING, {"material": "rod", "quantity": 0}, {"material": Row("sheet", "rod"), "quantity": Row(-3, instead=0)}
    ),
    "stock.expected": EventRows(
        [
            *WAITING,
            event("stock.changed", material="sheet", quantity=0),
            event("stock.changed", material="rod", quantity=0),
        ],
        {"material": "rod", "quantity": 20, "arrives": at(60)},
        {
            "material": Row("sheet", instead="rod"),
            "quantity": Row(10, instead=20),
            "arrives": Row(at(90), instead=at(60)),
            "delivery": Row("p-1"),
        },
    ),
    "link.needed": EventRows(
        WAITING,
        _NEEDED,
        {
            **_WHICH_ORDER,
            "sender": Row("e", instead="d"),
            "version": Row(3, instead=5, before=_NEEDED_BEFORE),
            "follower": Row("G", instead="F"),
            "by": Row(at(2)),
            "penalty": Row(7),
            "rushed": Row(True),
            "chain": Row([{"cell": "e", "order": "G"}]),
            "since": Row(4),
            "withdrawn": Row(True),
            "why": Row("is off", before=_NEEDED_BEFORE, payload=_NEEDED | {"withdrawn": True}, warns="is off"),
        },
    ),
    "link.progress": EventRows(
        [ROD, order("A", after=[{"cell": "d", "order": "X"}])],
        _PROGRESS,
        {
            "sender": Row("e", instead="d"),
            "version": Row(6, instead=5),
            "order": Row("Y", instead="X"),
            "state": Row("held", instead="open"),
            "ends": Row(at(50)),
            "good": Row(3),
            "short": Row(2, warns="2 short"),
            "why": Row("m is down", payload=_PROGRESS | {"state": "blocked"}),
            "answers": Row(0),
        },
    ),
    "way.ordered": EventRows(
        [ROD],
        _FROM_A_DESK,
        _WAY_FIELDS | dict.fromkeys(("held", "rushed", "cancelled"), Row(True)) | {"customer_due": Row(at(7))},
    ),
    "way.asked": EventRows([ROD], _FROM_A_DESK, _WAY_FIELDS),
    "stock.granted": EventRows(
        [],
        _GRANTED,
        {
            "sender": Row("d", warns="do not give"),
            "version": Row(6, instead=5),
            "material": Row("rod", warns="do not give"),
            "limit": Row(4, instead=3),
            "deliveries": Row([{"quantity": 2, "arrives": at(60)}]),
            "why": Row("the plant is short of it"),
            "spare": Row(40),
            "confirm": Row(True),
            "seen": Row(90),
            "taken": Row(1),
            "booked": Row(9),
        },
    ),
    "clock.tick": EventRows([], {}),
    "worker.absent": EventRows([], {"worker": "v"}, {"worker": Row("w", instead="v")}),
    "worker.present": EventRows(
        [event("worker.absent", worker="v"), event("worker.absent", worker="w")],
        {"worker": "v"},
        {"worker": Row("w", instead="v")},
    ),
}
