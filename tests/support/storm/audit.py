"""Compares what the floor sent and heard with what the daemon has written."""

import json
import sqlite3
from collections import Counter
from contextlib import closing

from tests.support.processes import dispatcher
from tests.support.storm.floor import CELL_OF


def read(database, sql, *values):
    """Read-only, so that looking repairs nothing after a kill."""
    with closing(sqlite3.connect(f"{database.as_uri()}?mode=ro", uri=True)) as connection:
        return connection.execute(sql, values).fetchall()


def history_of(database):
    """The database and then its archives. Read in this order, a row that is being moved is not missed."""
    yield database
    yield from sorted(database.parent.glob("archive/*.db"))


def recorded_releases(database):
    sql = "SELECT release, payload FROM releases"
    return {name: json.loads(payload) for each in history_of(database) for name, payload in read(each, sql)}


class Tally:
    """How often each serial number is in the journal. A row that is both archived and live counts once."""

    def __init__(self):
        self.counts = Counter()
        self._rows = set()
        self._last_rows = Counter()

    def read_on(self, database):
        for each in history_of(database):
            for cell in set(CELL_OF.values()):
                self._read_cell(each, cell)

    def _read_cell(self, database, cell):
        sql = "SELECT seq, payload, status, reason FROM events WHERE cell = ? AND seq > ? ORDER BY seq"
        for seq, payload, status, reason in read(database, sql, cell, self._last_rows[database, cell]):
            assert status == "accepted", f"{payload} was rejected: {reason}"
            self._last_rows[database, cell] = seq
            if seq not in self._rows:
                self._rows.add(seq)
                fields = json.loads(payload)
                self.counts[fields.get("serial") or fields["quantity"]] += 1

    def check(self, messages):
        for sent in messages:
            count = self.counts[sent.serial]
            assert count >= sent.least, f"lost: {sent}"
            assert count <= sent.most, f"doubled: {sent} is in the journal {count} times"


def audit(database, floor):
    """The whole history, archives included, once the daemon has stopped. Returns the number of events in it."""
    tally = Tally()
    tally.read_on(database)
    recorded = recorded_releases(database)
    tally.check(floor.sent)
    floor.listen()
    differing = [name for name in recorded | floor.releases if recorded.get(name) != floor.releases.get(name)]
    assert not differing, f"the floor and the record differ on {differing}"
    orders = Counter(release["order"] for release in recorded.values())
    assert max(orders.values()) == 1, f"doubled: order {orders.most_common(1)[0][0]} was released twice"
    for each in history_of(database):
        dispatcher("verify", each)
    return tally.counts.total()
