import pytest

from adapters.web.pages.order_entry.filling import filled, for_a_copy
from adapters.web.pages.order_entry.reading import read_fields
from adapters.web.pages.order_entry.refusals import placed
from adapters.web.pages.order_entry.values import FormError, FormValues
from schemas.plant import PlantSettings
from schemas.priority import PrioritySettings
from schemas.routes import resolve
from schemas.shop import ShopOrderArrived, ShopSettings

SHOP = ShopSettings(machines=["saw", "b1", "b2"], workers=["ann"], groups={"brakes": ["b1", "b2"]})
STEPS = [
    {"on": "saw", "time": 1 / 3, "setup": "90 s", "by": "ann", "attended": False, "family": "steel"},
    {"name": "1, or: 2", "on": "brakes", "time": "7 s", "setup": {"b2": 0.1}, "after": []},
    {"name": "2", "on": {"brakes": 5, "b1": 3}, "setup": {"brakes": 2, "b1": 0}, "fixed": "25 h 1 s"},
    {"on": {"saw": 0, "b1": 1e-7}, "setup": 4, "after": ["1", "2", "1, or: 2"]},
    {"wait": 0},
    {"outside": "plater", "wait": "2 d"},
]
INFO = {"line": 10, "code": "10", "ok": False, "sizes": [1, {"ä": None}], "note": " two\nlines ", "empty": ""}


@pytest.mark.parametrize("unit", ["s", "min", "h"])
def test_an_order_comes_back_from_the_form_as_it_went_in(unit):
    plant = PlantSettings(time_unit=unit, timezone="Asia/Kolkata")
    fields = {"order": "A", "steps": STEPS, "info": INFO, "due": "2040-01-01T00:00Z", "penalty": 0, "after": ["x, y"]}
    order = ShopOrderArrived.model_validate(fields, context=plant.context)
    values = filled(order.given(), plant, SHOP)
    assert (values.due.time, values.steps[0].machines[0].setup) == ("05:30", "1 min 30 s")
    read = read_fields(values, FormValues.model_fields, ShopOrderArrived, plant)
    again = ShopOrderArrived.model_validate(read, context=plant.context)
    assert resolve(again.steps, SHOP.resources, "A") == resolve(order.steps, SHOP.resources, "A")
    assert again.model_dump(exclude={"steps"}) == order.model_dump(exclude={"steps"})


def test_every_mistake_is_named_at_once():
    machines = [{"on": "saw", "setup": "-1"}, {"on": "saw"}, {}]
    steps = [{"key": "1", "machines": machines}, {"key": "2", "kind": "outside", "outside": "a/b", "after": ["9"]}]
    values = FormValues(
        penalty="-1",
        duration="5",
        due={"date": "0026-01-01"},
        earliest_start={"time": "08:00"},
        steps=steps,
        info=[{"name": "a"}, {"name": "a"}, {"value": "b"}, {}],
    )
    with pytest.raises(FormError) as caught:
        read_fields(values, FormValues.model_fields, ShopOrderArrived, PlantSettings())
    assert caught.value.causes.keys() == {
        *("order", "penalty", "duration", "due", "earliest_start", "info.1.name", "info.2.name"),
        *("steps.0.machines.0.setup", "steps.0.machines.1.on", "steps.0.machines.2.on"),
        *("steps.1.outside", "steps.1.wait", "steps.1.after"),
    }


@pytest.mark.parametrize(
    ("reason", "path"),
    [
        ("order 'A', step 2 (a: b): outside: 'saw' is one of the cell's own machines", "steps.1.outside"),
        ("order 'A', step 1: unknown worker or group 'zoe'", "steps.0.by"),
        ("order 'A', after: the steps wait for each other: step 1 after step 1", "steps"),
        ("after: would make a cycle, in which 'A' waits for 'A'", "after"),
        ("part or steps: one of them is required", "steps"),
        ("order 'A' is finished, so it cannot be changed", ""),
    ],
)
def test_a_refusal_is_put_beside_its_input(reason, path):
    values = FormValues(steps=[{"key": "1"}, {"key": "2", "name": "a: b"}])
    assert list(placed(reason, values).causes) == [path]


def test_a_copy_leaves_to_the_table_of_parts_what_came_from_it():
    cutter = PrioritySettings(machines=["jet"], parts={"lid": {"time": 2, "material": "tin"}})
    fields = {"order": "A", "due": 0, "part": "lid", "quantity": 4, "material": "brass", "material_quantity": 4}
    assert for_a_copy(fields | {"duration": 8}, cutter) == {"part": "lid", "quantity": 4, "material": "brass"}
    assert for_a_copy(fields | {"duration": 9}, cutter)["duration"] == 9
