from dispatcher.floor.tally import Tally
from schemas.messages import Alert, Withdrawn
from tests.support.bench import at
from tests.support.floors import new_ledger, offer, open_order


def test_a_withdrawal_undoes_a_release_in_every_part():
    ledger = new_ledger()
    floor = ledger.floor
    ledger.count_stock("steel", 25, stamp=None)
    floor.machines["saw"].ready = True
    open_order(ledger, "A")
    before = floor.save()
    job = offer(ledger, "A")
    assert (floor.stock.available("steel"), floor.machines["saw"].ready, floor.book.open["A"].released) == (
        15,
        False,
        10,
    )
    ledger.withdraw(job, "why not")
    after = floor.save()
    assert {key for key in after if after[key] != before[key]} == {"releases", "withdrawn", "requests", "machines"}
    assert after["machines"]["saw"] == before["machines"]["saw"] | {"given_back": "c-1"}
    assert [type(reply) for reply in floor.replies] == [Withdrawn]


def test_a_new_count_replaces_what_a_withdrawal_would_give_back():
    ledger = new_ledger()
    ledger.count_stock("steel", 25, stamp=None)
    job = offer(ledger, "A")
    ledger.count_stock("steel", 7, stamp=None)
    ledger.withdraw(job, "why not")
    assert ledger.floor.stock.available("steel") == 7


def test_scrap_that_is_to_be_remade_keeps_the_order_open_and_raises_an_alert():
    ledger = new_ledger(on_scrap="remake")
    ledger.finish(offer(ledger, "A"), at(10), Tally(scrap=3))
    order = ledger.floor.book.open["A"]
    assert (order.finished, order.unreleased) == (7, 3)
    assert [(type(reply), reply.quantity) for reply in ledger.floor.replies] == [(Alert, 3)]


def test_a_job_that_moves_on_frees_its_machine_and_stays_open():
    ledger = new_ledger(jobs_move_on=True)
    job = offer(ledger, "A")
    ledger.vacate(job, at(10))
    assert (ledger.floor.machines["saw"].job, list(ledger.floor.jobs.open), job.moved_on) == (None, ["c-1"], at(10))
