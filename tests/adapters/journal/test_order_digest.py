import json

import pytest

from adapters.journal.intake import Incoming, Intake
from adapters.journal.order_digest import order_digest
from adapters.store.database import Store
from schemas.shop import ShopOrderArrived
from tests.support.bench import START, plant_of
from tests.support.event_rows import KINDS

IN_FULL = {
    "machines": ["m"],
    "order": 7,
    "part": "peg",
    "quantity": 10,
    "due": 1772431200.5,
    "penalty": 0,
    "revenue": 1e12,
    "material": "rod",
    "material_quantity": 1,
    "earliest_start": "2026-03-02T07:00",
}
# As release 0.1.0 stored them.
DIGESTS = [
    ("priority", {"order": "Ä", "duration": "90 s", "due": "2026-03-02", "penalty": 1, "revenue": 0}, 1558601943),
    ("priority", IN_FULL, 2008696019),
    ("conwip", {"order": "A", "part": "peg", "quantity": 1}, 2321621250),
    ("lot-streaming", {"order": "A", "part": "peg", "quantity": 3, "due": "2026-03-02", "penalty": 2.5}, 3247294522),
]


@pytest.mark.parametrize(("kind", "payload", "digest"), DIGESTS)
@pytest.mark.parametrize("plant", ["", 'due_time = "16:00"'])
@pytest.mark.parametrize("newer", [{}, {"info": {"customer": "made-up"}, "after": ["B"], "steps": [{"on": "m"}]}])
def test_an_order_is_known_by_the_digest_that_the_last_release_stored(kind, payload, digest, plant, newer):
    plant = plant_of(f'[plant]\n{plant}\n[cells.c]\nkind = "{kind}"\n{KINDS[kind]}')
    message = Incoming("plant/c/event/order.arrived", json.dumps(payload | newer).encode(), START)
    with Store.create(None, durable=False) as store, store.transaction():
        Intake(store, plant).admit([message])
        assert [row[0] for row in store.rows("SELECT digest FROM seen")] == [digest]


def test_steps_count_by_their_values_and_not_by_their_spelling():
    def digest(**step):
        return order_digest(ShopOrderArrived.model_validate({"order": "A", "steps": [step]}), after=[])

    first = digest(on={"m": 2, "n": 3})
    assert first.is_repeated_by(digest(on={"n": 3.0, "m": 2}))
    assert not first.is_repeated_by(digest(on={"m": 2, "n": 4}))


@pytest.mark.parametrize(
    ("again", "is_repeat"),
    [
        ({"after": [{"cell": "c", "order": "C"}, "B"]}, True),
        ({"after": ["B"]}, False),
        ({"after": None}, False),
    ],
)
@pytest.mark.parametrize("taken_by_the_last_release", [False, True])
def test_a_repeat_with_other_predecessors_is_rejected(again, is_repeat, taken_by_the_last_release):
    plant = plant_of('[cells.c]\nkind = "lot-streaming"\nmachines = ["m"]\nparts.p.route = [{ m = 1 }]')
    first = {"order": "A", "part": "p", "quantity": 1, "after": ["B", "C"]}
    messages = [
        Incoming("plant/c/event/order.arrived", json.dumps(each).encode(), START) for each in (first, first | again)
    ]
    with Store.create(None, durable=False) as store, store.transaction():
        assert Intake(store, plant).admit(messages[:1]).cells == {"c"}
        if taken_by_the_last_release:
            store.write("UPDATE seen SET later_digest = NULL")
        admitted = Intake(store, plant).admit(messages[1:])
    assert not admitted.cells
    rejected = ["with other values" in each.reason for each in admitted.rejections]
    assert rejected == ([] if is_repeat or taken_by_the_last_release else [True])
