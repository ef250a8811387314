"""The page for a machine that gets no job quotes the words that the product really shows."""

import re
from html import unescape

import pytest

from adapters.cli.status import print_status
from adapters.web.tablet.choices import Choices, Place
from schemas.views import DaemonView
from tests.support.bench import at
from tests.support.plant_bench import PlantBench
from tests.support.processes import ROOT

PAGE = (ROOT / "docs/no-job.md").read_text()
CUTTER = '[cells.cutting]\nkind = "priority"\nmachines = ["jet"]\nlead_time = 60\n'
STORES = '[cells.stores]\nkind = "storehouse"\nmaterials = ["brass"]\n'
SHOP = '[cells.cutting]\nkind = "shop"\nmachines = ["jet", "bench"]\nworkers = ["welder"]\n'
LINE = '[cells.cutting]\nkind = "conwip"\nmachines = ["jet", "pack"]\ncards = 1\nparts.box.times = [3, 2]\n'

READY = ("machine.ready", {"machine": "jet"})
STARTED = ("job.started", {"machine": "jet"})
DOWN = ("machine.down", {"machine": "jet"})
UNREACHABLE = ("machine.unreachable", {"machine": "jet", "reason": "its gateway died"})
HELD = ("order.held", {"order": "frame"})


def order(name="flange", **fields):
    work = {} if {"steps", "part"} & fields.keys() else {"duration": 10}
    return ("order.arrived", {"order": name, **work, **fields})


def brass(quantity):
    return ("stock.changed", {"material": "brass", "quantity": quantity})


def welding(name, machine):
    return order(name, steps=[{"on": machine, "time": 10, "by": "welder"}])


def after(plant, events):
    bench = PlantBench(plant)
    for event_type, fields in events:
        bench.send("cutting", event_type, **fields)
    assert bench.refusals == []
    return bench


def status_of(bench, capsys):
    view = DaemonView(
        plant="plant",
        version="",
        healthy=True,
        troubles=[],
        broker_connected=True,
        shadow=False,
        timezone="UTC",
        outbox=0,
        cells=[bench.cell("cutting").view(bench.plan("cutting"))],
    )
    print_status(view.to_json())
    return capsys.readouterr().out


def quoted_in(section):
    """What the first column of a section's table quotes."""
    text = re.split(r"(?m)^## ", PAGE)[section]
    return [quote for first in re.findall(r"(?m)^\| (.+?) \|", text) for quote in re.findall(r"`(.+?)`", first)]


def source_text(*folders):
    files = [path for folder in folders for path in (ROOT / folder).rglob("*")]
    return unescape("".join(path.read_text() for path in files if path.suffix in (".py", ".html", ".js")))


STATES = {
    "idle": (CUTTER, [order("frame"), READY, STARTED, order(), ("job.finished", {"machine": "jet"})]),
    "released": (CUTTER, [order(), READY]),
    "running": (CUTTER, [order(), READY, STARTED]),
    "down": (CUTTER, [DOWN, order()]),
    "unreachable": (CUTTER, [READY, UNREACHABLE, order()]),
    "closed": (CUTTER + 'calendar.shifts = ["mon 14:00-22:00"]', [order(), READY]),
    "line": (LINE, [order(part="box", quantity=1)]),
}


@pytest.mark.parametrize("state", STATES)
def test_a_machines_state_has_the_words_of_status_and_of_the_board(state, capsys):
    assert re.search(rf"(?m)^cutting +\w+ +{state}\b", status_of(after(*STATES[state]), capsys))
    [on_the_board] = re.findall(rf'"{state}": "\S ([\w ]+)"', (ROOT / "adapters/web/templates/parts.html").read_text())
    assert re.search(rf"(?m)^\| \*\*{on_the_board}\*\*[^|]*\| `{state}` \|", PAGE)


EXPECTED = ("stock.expected", {"material": "brass", "quantity": 5, "arrives": at(60)})
OVERDUE = ("stock.expected", {"material": "brass", "quantity": 5, "arrives": at(-60)})
BLOCKED = {
    "on hold": (CUTTER, [order("frame"), HELD, READY]),
    "waits for material brass: it needs 1 and 0 is in stock": (CUTTER, [brass(0), order(material="brass"), READY]),
    "but other orders save more with it": (
        CUTTER,
        [brass(1), order(material="brass"), order("frame", material="brass", penalty=9)],
    ),
    "enough is expected at …": (CUTTER, [brass(0), EXPECTED, order(material="brass"), READY]),
    "is overdue, and is not counted on": (CUTTER, [brass(0), OVERDUE, order(material="brass"), READY]),
    "stores has granted this cell 0": (CUTTER + STORES, [order(material="brass"), READY]),
    "machine jet is down": STATES["down"],
    "machine jet is unreachable: …": STATES["unreachable"],
    "machine jet has no shift": (CUTTER + "calendar.shifts = []", [order(), READY]),
    "waits for order frame, which is on hold": (CUTTER, [order("frame"), HELD, order(after=["frame"]), READY]),
    "which is blocked: …": (CUTTER, [brass(0), order("frame", material="brass"), order(after=["frame"]), READY]),
    "waits for order frame, which is unknown": (CUTTER, [order(after=["frame"]), READY]),
    "which is cancelled": (
        CUTTER,
        [order("frame"), order(after=["frame"]), ("order.cancelled", {"order": "frame"}), READY],
    ),
    "step 1 waits for a worker: welder is absent": (
        SHOP,
        [("worker.absent", {"worker": "welder"}), welding("frame", "jet"), READY],
    ),
    "waits for a worker: welder is not free until …": (
        SHOP,
        [welding("frame", "bench"), ("machine.ready", {"machine": "bench"}), welding("flange", "jet"), READY],
    ),
}


@pytest.mark.parametrize("quote", BLOCKED)
def test_status_gives_a_blocked_order_the_quoted_reason(quote, capsys):
    bench = after(*BLOCKED[quote])
    assert quote in quoted_in(3)
    assert re.search(rf"is blocked: .*{re.escape(quote.rstrip('…'))}", status_of(bench, capsys))
    assert bench.cell("cutting").floor.machines["jet"].job is None


WAITING = {
    "Not before …": (CUTTER, [order(earliest_start=at(30)), READY]),
    "Pieces not here: …": (SHOP, [order(steps=[{"on": "bench", "time": 5}, {"on": "jet", "time": 5}]), READY]),
    "Waits for order …": (
        SHOP,
        [order("frame", steps=[{"on": "bench", "time": 5}]), order(steps=[{"on": "jet"}], after=["frame"]), READY],
    ),
    "No card is free": (LINE, [order(part="box", quantity=2), READY, STARTED, READY]),
}


@pytest.mark.parametrize("quote", WAITING)
def test_the_tablet_says_why_a_ready_machine_waits_with_nothing_blocked(quote):
    bench = after(*WAITING[quote])
    cell = bench.cell("cutting")
    [choice] = Choices(cell, Place(machine="jet")).of_order(cell.floor.book.open["flange"])
    assert cell.floor.machines["jet"].ready
    assert bench.plan("cutting").blocked == []
    assert quote in quoted_in(4)
    assert choice.obstacle.startswith(quote.rstrip("…"))


def test_the_tablet_names_no_obstacle_while_a_card_is_free():
    cell = after(LINE.replace("cards = 1", "cards = 2"), [order(part="box", quantity=2), READY, STARTED]).cell(
        "cutting"
    )
    [choice] = Choices(cell, Place(machine="jet")).of_order(cell.floor.book.open["flange"])
    assert choice.obstacle is None


def test_all_other_quotes_and_the_names_of_buttons_stand_in_the_source():
    source = source_text("adapters", "dispatcher")
    quotes = {quote for section in (1, 3, 4) for quote in quoted_in(section)} - {*BLOCKED, *WAITING}
    assert len(quotes) > 15
    assert [quote for quote in quotes if quote.rstrip("…") not in source] == []
    board = source_text("adapters/web/templates")
    assert [name for name in re.findall(r"\*\*(.+?)\*\*", PAGE) if name not in board] == []
