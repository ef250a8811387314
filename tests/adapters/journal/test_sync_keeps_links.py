import pytest

from adapters.journal.sync.order_fields import field_changes
from schemas.imports import KnownOrder
from schemas.shop import ShopSettings


@pytest.mark.parametrize("after", [["B"], []])
def test_an_export_that_changes_after_leaves_the_orders_of_other_cells_in_it(after):
    link = {"cell": "cutting", "order": "A", "transfer": 20.0}
    known = KnownOrder.model_construct(values={"after": ["Z"], "links": [link]})
    (change,) = field_changes({"after": after}, {"after": ["Z"]}, known, ShopSettings(machines=["m"]))
    assert change.sent == [*after, link]
