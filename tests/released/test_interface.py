"""A program written against the last release keeps working: no name goes, and no type narrows."""

import json

import pytest

from tests.released.breaks import breaks
from tests.released.describe import interface
from tests.released.pins import FOLDER
from tests.released.served import served
from tests.released.support import INSIDES

RELEASED = json.loads((FOLDER / "interface.json").read_text())
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def current(tmp_path_factory):
    return interface(**INSIDES, scratch=tmp_path_factory.mktemp("interface"))


@pytest.mark.parametrize("part", RELEASED["inputs"])
def test_what_was_accepted_is_still_accepted(part, current):
    assert breaks(RELEASED["inputs"][part], current["inputs"][part], part, is_input=True) == []


@pytest.mark.parametrize("part", RELEASED["outputs"])
def test_what_was_given_is_still_given(part, current):
    assert breaks(RELEASED["outputs"][part], current["outputs"][part], part, is_input=False) == []


def test_a_daemon_serves_the_same_routes_and_metrics(tmp_path):
    released = RELEASED["served"]
    current = served(released["routes"]["properties"], tmp_path)
    assert [each for part in released for each in breaks(released[part], current[part], part, is_input=False)] == []
