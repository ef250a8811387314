import copy
import json

import click
import pytest

from tests.released.breaks import breaks
from tests.released.describe import commands, record
from tests.released.pins import FOLDER

TEXT = {"type": "string"}
WHOLE = {"type": "integer"}
NUMBER = {"type": "number"}

# The narrower form, the wider form, and what is said of going from the wider to the narrower.
INPUTS = [
    (WHOLE, NUMBER, "x: the type number is gone"),
    (TEXT, {"anyOf": [TEXT, WHOLE]}, "x: the type integer is gone"),
    (TEXT, {"type": ["string", "null"]}, "x: the type null is gone"),
    (TEXT | {"const": "a"}, TEXT | {"enum": ["a", "b"]}, "x: 'b' is gone"),
    (TEXT | {"enum": ["a"]}, TEXT, "x: is now limited to ['a']"),
    (TEXT | {"pattern": "^a"}, TEXT, "x: has a new pattern"),
    (TEXT | {"maxLength": 5}, TEXT | {"maxLength": 6}, "x: the maxLength is tighter"),
    (NUMBER | {"gt": 0}, NUMBER | {"minimum": 0}, "x: the minimum is tighter"),
    (NUMBER | {"le": 9}, NUMBER, "x: the maximum is tighter"),
    (record({}), record({"a": TEXT}), "x.a: is gone"),
    (record({"a": TEXT}, required=["a"]), record({"a": TEXT}), "x.a: is now required"),
    (record({}, additionalProperties=False), record({}), "x: unknown fields are now refused"),
    ({"type": "array", "items": WHOLE}, {"type": "array", "items": NUMBER}, "x.*: the type number is gone"),
    ({"prefixItems": [TEXT, WHOLE]}, {"prefixItems": [TEXT, NUMBER]}, "x.1: the type number is gone"),
    (record({}, additionalProperties=WHOLE), record({}, additionalProperties=NUMBER), "x.*: the type number is gone"),
]


@pytest.mark.parametrize(("narrow", "wide", "complaint"), INPUTS)
def test_an_input_may_widen_and_may_not_narrow(narrow, wide, complaint):
    assert breaks(narrow, wide, "x", is_input=True) == []
    assert breaks(wide, narrow, "x", is_input=True) == [complaint]


@pytest.mark.parametrize(
    ("old", "new", "complaints"),
    [
        (record({"a": TEXT}), record({"a": TEXT, "b": TEXT}, required=["b"]), []),
        (TEXT | {"enum": ["a"]}, TEXT | {"enum": ["a", "b"]}, []),
        (record({"a": TEXT}), record({"b": TEXT}), ["x.a: is gone"]),
        (record({"a": NUMBER}), record({"a": TEXT}), ["x.a: the type number is gone"]),
        (TEXT, {}, ["x: the type string is gone"]),
        ({"fixed": {"retain": True}}, {"fixed": {"retain": False}}, ["x: retain is no longer True"]),
    ],
)
def test_an_output_may_gain_fields_and_may_not_lose_or_change_one(old, new, complaints):
    assert breaks(old, new, "x", is_input=False) == complaints


@pytest.mark.parametrize(
    ("options", "complaints"),
    [
        ([click.Option(["--seed", "-s"], default=1), click.Option(["--new"])], []),
        ([click.Option(["--seed"], default=1)], ["run.-s: is gone"]),
        ([click.Option(["--seed", "-s"], default=1), click.Argument(["file"])], ["run.argument 1: is now required"]),
        ([click.Option(["--seed", "-s"], default=2)], ["run.--seed: the default was 1, and is 2"]),
        ([click.Option(["--seed", "-s"], default=1, type=click.IntRange(0))], ["run.--seed: the minimum is tighter"]),
    ],
)
def test_a_command_is_held_to_its_flags(options, complaints):
    old = commands(click.Command("run", params=[click.Option(["--seed", "-s"], default=1)]))
    new = commands(click.Command("run", params=options))
    assert breaks(old, new, "run", is_input=True)[:1] == complaints


def test_a_key_that_one_kind_of_cell_loses_is_missed_though_the_others_have_it():
    old = json.loads((FOLDER / "interface.json").read_text())["inputs"]["plant file"]
    new = copy.deepcopy(old)
    del new["properties"]["cells"]["additionalProperties"]["anyOf"][1]["properties"]["freeze"]
    assert breaks(old, new, "plant", is_input=True) == ["plant.cells.*.freeze: is gone"]
