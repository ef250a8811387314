"""Writes a made-up year of finished work into a database, as rows. Living through it would take hours.

Entries and decisions get numbers below zero. They make the tables as long as a year does, and no cell folds them.
"""

import itertools
import json
import random

from adapters.store.database import Store
from schemas.times import to_text
from tests.support.order_books import GROUPS, SHOP, order_book

DAY = 86_400
YEAR = 365 * DAY
# What 14 machines finish on two shifts, at five steps of about an hour.
ORDERS = 16_000


class Year:
    def __init__(self, cell):
        self.cell = cell
        self.rows = {}
        self._draw = random.Random(1)
        self._numbers = itertools.count(-10_000_000)

    def add(self, table, **row):
        self.rows.setdefault(table, []).append({"cell": self.cell, **row})

    def event(self, arrival, at, event_type, fields):
        seq = next(self._numbers)
        text = json.dumps(fields)
        entry = {"origin": "floor", "type": event_type, "payload": text, "event": text, "status": "accepted"}
        self.add("journal", seq=seq, received=to_text(at), **entry)
        self.add("happenings", arrival_seq=arrival or seq, at=at, type=event_type, words=event_type)
        return seq

    def order(self, sent, arrived):
        arrival = self.event(None, arrived, "order.arrived", sent)
        end = arrived
        for number in range(1, len(sent["steps"]) + 1):
            end = self.job(sent, arrival, number, start=end + self._draw.uniform(0, DAY))
        dates = {"arrived": arrived, "due": sent["due"], "closed_at": end}
        counts = {"quantity": sent["quantity"], "good": sent["quantity"], "scrap": 0, "weight": sent["penalty"]}
        names = {"order": sent["order"], "arrival_seq": arrival}
        self.add("order_records", state="finished", sent=json.dumps(sent), **names, **dates, **counts)

    def job(self, sent, arrival, number, start):
        step = sent["steps"][number - 1]
        estimate = 60 * (step["setup"] + step["time"] * sent["quantity"])
        worked = estimate * self._draw.uniform(0.7, 1.5)
        job = f"{sent['order']}-{number}"
        place = {"order": sent["order"], "machine": self._draw.choice(GROUPS[step["on"]])}
        self.release(job, place, start, start + estimate)
        self.event(arrival, start, "job.started", {"release": job})
        self.event(arrival, start + worked, "job.finished", {"release": job})
        planned = {"released": start, "planned_start": start, "planned_end": start + estimate, "estimate": estimate}
        real = {"started": start, "ended": start + worked, "worked": worked, "followed": self._draw.random() < 0.9}
        counts = {"quantity": sent["quantity"], "good": sent["quantity"], "scrap": 0}
        names = {"job": job, "arrival_seq": arrival, "step": number}
        self.add("job_records", state="finished", **names, **place, **planned, **real, **counts)
        return start + worked

    def release(self, job, place, start, end):
        seq = self.event(None, start, "machine.ready", {"machine": place["machine"]})
        decision = {"number": seq, "at": to_text(start), "method": "abc", "seed": 0}
        record = json.dumps({"cell": self.cell, "rounds": [], "objective_name": "tardiness", **decision})
        # Its settings are looked up by `after_seq`, and the first real entry has them.
        self.add("decisions", after_seq=1, colonies=0, rounds="[]", solver_version=0, record=record, **decision)
        times = {"at": to_text(start), "planned_start": to_text(start), "planned_end": to_text(end)}
        fields = {"release": job, "reason": "made up", **place, **times}
        payload = json.dumps({"cell": self.cell, "duration": (end - start) / 60, **fields})
        self.add("releases", decision=seq, payload=payload, **fields)

    def breakdowns(self, since):
        for machine, week in itertools.product(SHOP["machines"], range(51)):
            started = since + (7 * week + self._draw.uniform(0, 7)) * DAY
            self.add("outages", machine=machine, started=started, ended=started + 3600, reason="made up")


def write_year(database, cell, now):
    """Returns the number of rows in each table."""
    year = Year(cell)
    for number, order in enumerate(order_book(ORDERS, now, seed=3)):
        arrived = now - YEAR + (YEAR - 6 * DAY) * number / ORDERS
        year.order(order | {"order": f"past{number}", "due": arrived + 3 * DAY}, arrived)
    year.breakdowns(now - YEAR)
    with Store.create(database, durable=False) as store, store.transaction():
        for table, rows in year.rows.items():
            columns = ", ".join(f'"{column}"' for column in rows[0])
            store.write_rows(f"INSERT INTO {table} ({columns})", [list(row.values()) for row in rows])
    return {table: len(rows) for table, rows in year.rows.items()}
