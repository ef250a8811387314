"""Rules, quotes and timetables need no compiler, and give the same results without it."""

import os
import subprocess
import sys
from hashlib import sha256

import pytest

from adapters.files.plant_file import read_plant, shipped
from adapters.jit.uncompiled import RUN_AS_PYTHON, uncompiled_meanwhile
from adapters.journal.copies.standing_copy import shared_timetable
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.colony.effort import Effort
from dispatcher.payloads import read_event
from dispatcher.simulation.disturbances import DISTURBANCES
from dispatcher.simulation.plant import SimulatedPlant, play
from dispatcher.simulation.signals import Scenario
from schemas.messages import COMPILING
from tests.support.bench import START
from tests.support.both_ways import both_ways
from tests.support.processes import ROOT

SCENARIO = Scenario(orders=5, backlog=4, variation=0.2, disturbances=tuple(DISTURBANCES))
PLANTS = [shipped("demo.toml"), ROOT / "examples/job-shop.toml", ROOT / "examples/separate-cells.toml"]


def said_in(plant):
    """Before every tenth decision the cell is asked for its timetable, and for a quote on an order like its first."""
    said, scripts = [], SimulatedPlant(plant, SCENARIO, START).demand()

    def by_the_rule(cell):
        if isinstance(cell, DispatchingCell) and cell.progress.decisions % 10 == 2:
            said.append(shared_timetable(cell))
            for order in [each for each in scripts[cell.name] if each.type == "order.arrived"][:1]:
                asked = read_event(cell.settings, "order.quote", {**order.fields, "order": "new"}, plant.plant.context)
                said.append(cell.answer(asked, cell.clock.now))
        return cell.decide(Effort(), COMPILING)

    play(plant, SCENARIO, START, scripts, by_the_rule, said.append)
    return said


def all_that_is_said():
    said = [said_in(read_plant(path).plant) for path in PLANTS]
    return sha256(repr(said).encode()).hexdigest()


@pytest.mark.slow
def test_plants_run_with_nothing_compiled_and_say_the_same(tmp_path):
    with both_ways() as (calls, differing):
        compiled = all_that_is_said()
    assert not differing
    assert calls.keys() == RUN_AS_PYTHON
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-m", "tests.adapters.jit.test_uncompiled"], cwd=ROOT, env=env, capture_output=True, text=True
    )
    assert (done.stdout.strip(), done.stderr) == (compiled, "")
    assert not list(tmp_path.rglob("*.nbc"))


def test_for_a_large_book_the_cutters_rule_is_compiled_at_once(tmp_path):
    program = """
import numpy as np
from adapters.jit.uncompiled import uncompiled_meanwhile
from dispatcher.solvers.priority import backlog, rules
with uncompiled_meanwhile():
    for orders in (10, 5000):
        rules.by_rule(backlog.Backlog(np.ones(orders), np.ones(orders), np.ones(orders)), "atc")
        print(len(rules._by_apparent_cost.overloads))
"""
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, env=env, text=True).split() == ["0", "1"]


if __name__ == "__main__":
    with uncompiled_meanwhile():
        print(all_that_is_said())
