"""Our own dates, as a source brings them back."""

from types import SimpleNamespace

import pytest

from adapters.erp.outputs.echoes import without_echoes
from adapters.journal.sync.order_difference import Export
from adapters.store.write_back_queue import enqueue
from tests.support.writing_back import WritingCell

WANTED = "2037-03-20T15:00:00Z"


class Column:
    """The ERP's one date of order A."""

    def __init__(self, folder, settings):
        outputs = f"""
            [[outputs]]
            name = "erp"
            cell = "c"
            on = "order.planned"
            get = {{ end = "planned_end" }}
            http = {{ url = "https://erp.example.org/" }}
            {settings}
        """
        self.cell = WritingCell(folder, outputs, 'timezone = "Europe/Berlin"\ndue_time = "16:00"')

    def write(self, end):
        fact = {"type": "order.planned", "cell": "c", "order": "A", "planned_end": end}
        with self.cell.store.transaction():
            enqueue(self.cell.store, self.cell.plant, self.cell.plant.outputs[0], "dates", fact, 0)

    def read(self, **fields):
        standing = SimpleNamespace(orders={"A": SimpleNamespace(source="erp", listed={"due": WANTED})})
        export = Export("erp", [{"order": "A", **fields}])
        return without_echoes(self.cell.store, self.cell.plant.plant, export, standing).orders[0]


def test_a_day_that_we_wrote_is_no_change_until_the_source_has_moved_on(tmp_path):
    column = Column(tmp_path, 'formats = { end = "date" }\nreturns_as = { due = "end" }')
    column.write("2037-03-01T23:30:00Z")
    column.write("2037-03-04T09:00:00Z")
    second, fourth, ninth = (f"2037-03-0{day}T15:00:00Z" for day in (2, 4, 9))
    read = [column.read(due=due)["due"] for due in (second, second, fourth, fourth, second, ninth, fourth)]
    assert read == [WANTED, WANTED, WANTED, WANTED, second, ninth, fourth]


@pytest.mark.parametrize(("due", "is_ours"), [("09:00:40Z", True), ("09:00:00Z", True), ("09:02:00Z", False)])
def test_a_time_is_ours_to_the_minute(tmp_path, due, is_ours):
    column = Column(tmp_path, 'returns_as = { due = "end" }')
    column.write("2037-03-04T09:00:40.5Z")
    assert (column.read(due=f"2037-03-04T{due}")["due"] == WANTED) == is_ours


def test_a_column_that_was_empty_stays_so(tmp_path):
    column = Column(tmp_path, 'returns_as = { earliest_start = "end", "info.planned" = "end" }')
    column.write("2037-03-04T09:00:00Z")
    order = column.read(earliest_start="2037-03-04T09:00:00Z", info={"planned": "2037-03-04 10:00:00", "id": 1})
    assert order == {"order": "A", "info": {"id": 1}}


def test_without_returns_as_a_due_date_that_equals_our_plan_is_a_change(tmp_path):
    column = Column(tmp_path, "")
    column.write("2037-03-04T09:00:00Z")
    assert column.read(due="2037-03-04T09:00:00Z")["due"] == "2037-03-04T09:00:00Z"
