"""What a rule does in a solver's place, and what it leaves for the solver."""

from types import SimpleNamespace

from adapters.daemon.stand_in import StandIn
from adapters.files.plant_file import read_plant, shipped
from dispatcher.colony.effort import Effort
from dispatcher.engine import Entry, Outcome, counted
from dispatcher.simulation.plant import SimulatedPlant, play
from dispatcher.simulation.signals import Scenario
from schemas.messages import COMPILING, Quote
from tests.support.bench import START, Bench, at

CUTTER = 'kind = "priority"\nmachines = ["jet"]\nbudget_ms = 5'
BUSY_COMPILER = SimpleNamespace(is_busy=True, is_compiling=lambda settings: True)


def decide_by_the_rule(bench):
    bench.engine.decide(lambda cell: cell.decide(Effort(), COMPILING), Outcome())


def test_a_question_that_was_queued_waits_for_the_rules_first_decision():
    bench, stand_in = Bench(CUTTER), StandIn(BUSY_COMPILER)
    order, question = Entry(1, START, "order.arrived", "{}"), Entry(2, START, "order.quote", "{}")
    assert stand_in.safe_to_take(bench.engine, [order, question]) == [order]
    assert stand_in.safe_to_take(bench.engine, [question]) == []
    decide_by_the_rule(bench)
    assert stand_in.safe_to_take(bench.engine, [order, question]) == [order, question]


def test_a_promised_date_outlasts_the_rule():
    bench = Bench(CUTTER)
    bench.send("order.quote", order="a", duration=10, due=at(60))
    bench.send("order.arrived", order="a", duration=10, due=bench.sent(Quote)[0].planned_end)
    promised = bench.cell.progress.promised
    assert list(promised) == ["a"]
    decide_by_the_rule(bench)
    bench.tick()
    assert bench.cell.progress.promised == promised


def test_every_kind_of_cell_takes_over_from_its_rule_in_the_middle_of_work():
    plant, scenario, fallbacks = read_plant(shipped("demo.toml")).plant, Scenario(orders=4, backlog=3), set()

    def decide(cell):
        is_early = cell.progress.decisions < 1 or cell.clock.now < at(15)
        proposal = cell.decide(Effort(), COMPILING) if is_early and cell.settings.method == "abc" else counted(cell)
        fallbacks.add(proposal.decision.fallback)
        return proposal

    cells = play(plant, scenario, START, SimulatedPlant(plant, scenario, START).demand(), decide)
    assert fallbacks == {COMPILING, None}
    assert not any(cell.open_orders() for cell in cells.values())
