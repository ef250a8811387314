import pytest

from schemas.messages import Release, ShadowChoice, Storehouse
from tests.adapters.daemon.test_service import send_order
from tests.dispatcher.cells.test_real_floor import CELLS, READY, order
from tests.support.bench import Bench
from tests.support.processes import dispatcher


@pytest.mark.parametrize("cell", CELLS.values(), ids=CELLS)
def test_it_sends_no_work_follows_the_floor_and_reports_where_it_differs(cell):
    bench = Bench(cell, "shadow = true")
    bench.batch([order("a", 10), order("b", 20, "brass"), order("c", 900), READY])
    for now, name in ((0, "b"), (10, "a"), (20, "c")):
        bench.send("job.started", now, order=name)
        bench.send("job.finished", now + 10, order=name)
    assert [(each.started, each.advised) for each in bench.sent(ShadowChoice)] == [("b", "a"), ("a", "a"), ("c", "c")]
    assert "would add" in bench.sent(ShadowChoice)[0].reason
    assert (bench.sent(Release), bench.sent(Storehouse), bench.refusals) == ([], [], [])
    assert (bench.plan.totals.finished, bench.plan.totals.penalty) == (3, 10)


def test_a_shop_follows_sub_batches_from_step_to_step():
    bench = Bench(
        'kind = "lot-streaming"\nmachines = ["m", "n"]\nparts.p.route = [{ m = 1 }, { n = 1 }]', "shadow = true"
    )
    bench.send("order.arrived", order="o", part="p", quantity=10)
    for machine, quantity in (("m", 4), ("m", None), ("n", None), ("n", None)):
        bench.send("job.started", order="o", machine=machine, quantity=quantity)
        bench.send("job.finished", bench.now + 5, machine=machine)
    assert (bench.plan.totals.finished, bench.refusals) == (1, [])


def test_live(site):
    site.start("--shadow")
    send_order(site.floor, "urgent", due=0)
    send_order(site.floor, "other")
    site.floor.send("machine.ready", machine="jet")
    site.floor.send("job.started", machine="jet", order="other")
    assert site.floor.nth("shadow", 1)["advised"] == "urgent"
    site.stop()
    assert site.floor.releases() == site.query("SELECT * FROM releases") == []
    assert "would have chosen otherwise for 1" in dispatcher("shadow", site.database).stdout
    dispatcher("verify", site.database)
