"""What a daemon makes of the others' statuses, with real cells and a clock that the test moves."""

import pytest

from adapters.daemon.peers import Peers
from adapters.daemon.views import LatestViews
from adapters.mqtt.session import Delivery
from dispatcher.cells.neighbours import neighbours_of
from schemas.events import Tick
from schemas.messages import Status
from tests.support.bench import at
from tests.support.plant_bench import PlantBench

PLANT = """
[cells.stores]
kind = "storehouse"
materials = ["sheet"]
[cells.cutting]
kind = "priority"
machines = ["jet"]
budget_ms = 2
[cells.bending]
kind = "priority"
machines = ["press"]
budget_ms = 2
"""


class Bending:
    """The daemon that runs only that cell. It stands in for its own session, too."""

    def __init__(self):
        self.bench = PlantBench(PLANT)
        self.views = LatestViews()
        self.now = 0.0
        self.filters = []
        share = self.bench.plant.share(["bending"])
        self.peers = Peers(self, lambda: share, self.views, clock=lambda: self.now)
        self.peers.open()

    def subscribe(self, topic):
        self.filters.append(topic)

    def hear(self, state, *cells, troubles=(), name="hall"):
        payload = Status(state=state, version="1", cells=list(cells), troubles=list(troubles)).to_json()
        self.peers.hear(Delivery(f"plant/_dispatcher/{name}", payload.encode(), 0.0))

    def pulse(self, seconds=0.2):
        self.now += seconds
        self._show()
        ticks = [tick for _, tick in self.peers.pulse()]
        for tick in ticks:
            self.bench.tick("bending", retell=tick.retell, away=tick.away)
        self._show()
        return ticks

    def _show(self):
        self.views.neighbours["bending"] = neighbours_of(self.bench.cell("bending"))


@pytest.fixture
def daemon():
    daemon = Bending()
    assert daemon.pulse() == [Tick(retell="cutting"), Tick(retell="stores")]
    return daemon


def test_a_peer_is_told_again_on_each_connection_and_not_for_other_news(daemon):
    daemon.hear("online", "stores")
    assert daemon.pulse() == [Tick(retell="stores")]
    daemon.hear("online", "stores", troubles=["a plan was refused"])
    daemon.hear("offline", "stores", name="an-earlier-instance")
    daemon.peers.hear(Delivery("plant/_dispatcher/other", b"no status", 0.0))
    assert daemon.pulse(5) == []
    daemon.hear("online", "stores", troubles=["a plan was refused"])
    assert daemon.pulse() == [Tick(retell="stores")]
    daemon.peers.close()
    daemon.peers.open()
    daemon.hear("online", "stores")
    assert daemon.pulse() == [Tick(retell="stores")]
    assert daemon.filters == ["plant/_dispatcher/+"] * 2


def test_only_orders_that_lack_a_grant_wait_for_a_storehouse_that_is_away(daemon):
    daemon.bench.send("bending", "order.arrived", order="A", duration=5, due=at(60), material="sheet")
    daemon.bench.send("bending", "order.arrived", order="B", duration=5, due=at(60))
    assert daemon.pulse(1) == []
    assert daemon.pulse(1.5) == [Tick(away=["stores"])]
    assert daemon.peers.waits() == ["cell stores is away, and in cell bending order A waits for it"]
    assert daemon.bench.plan("bending").blocked[0].reason.endswith("its daemon is away")
    assert daemon.pulse() == []
    daemon.hear("online", "stores")
    assert daemon.pulse() == [Tick(away=[]), Tick(retell="stores")]
    assert daemon.peers.waits() == []


def test_a_daemon_that_cannot_read_even_its_own_status_says_so(daemon):
    daemon.pulse(11)
    assert "must let this one read plant/_dispatcher/+" in daemon.peers.trouble
    daemon.hear("online", "bending", name="plant-bending")
    assert daemon.peers.trouble is None
