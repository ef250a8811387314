"""Compares what the floor sent and heard with what the daemon has written."""

import json
import sqlite3
from collections import Counter
from contextlib import closing

from tests.support.processes import dispatcher


def read(database, sql, *values):
    """Read-only, so that looking repairs nothing after a kill."""
    with closing(sqlite3.connect(f"{database.as_uri()}?mode=ro", uri=True)) as connection:
        return connection.execute(sql, values).fetchall()


class Tally:
    """How often each serial number is in the journal. A row that is both archived and live counts once."""

    def __init__(self):
        self.counts = Counter()
        self._rows = set()
        self._last_rows = Counter()

    def read_on(self, database):
        sql = "SELECT seq, payload, status, reason FROM events WHERE seq > ? ORDER BY seq"
        for seq, payload, status, reason in read(database, sql, self._last_rows[database]):
            assert status == "accepted", f"{payload} was rejected: {reason}"
            self._last_rows[database] = seq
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
    databases = [*sorted(database.parent.glob("archive/*.db")), database]
    tally = Tally()
    recorded = {}
    for each in databases:
        tally.read_on(each)
        recorded |= {name: json.loads(text) for name, text in read(each, "SELECT release, payload FROM releases")}
    tally.check(floor.sent)
    floor.listen()
    differing = [name for name in recorded | floor.releases if recorded.get(name) != floor.releases.get(name)]
    assert not differing, f"the floor and the record differ on {differing}"
    orders = Counter(release["order"] for release in recorded.values())
    assert max(orders.values()) == 1, f"doubled: order {orders.most_common(1)[0][0]} was released twice"
    for each in databases:
        dispatcher("verify", each)
    return tally.counts.total()
