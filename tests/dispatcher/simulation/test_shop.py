from dispatcher.simulation.shop import simulated_shop
from schemas.shop import LotsSettings


def test_the_parts_of_an_assembly_are_ordered_together(context_of):
    parts = {part: {"route": [{"a": 1}]} for part in "pq"}
    settings = LotsSettings(machines=["a"], parts=parts, assemblies=[["p", "q"]], transfer_lot=5)
    first, second = simulated_shop(context_of(orders=1), settings).demand(0.0)
    assert (first.fields["order"], first.fields["part"]) == ("001.1", "p")
    assert second.fields == {**first.fields, "order": "001.2", "part": "q"}
    assert first.fields["quantity"] in (5, 10, 15, 20)
