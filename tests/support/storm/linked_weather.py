"""A storm over a linked plant in two daemons: one has the cutter and the storehouse, the other the press.

After each squall the floor works until every order is made, which it can only if no notice is missing.
"""

import json
import random
import signal
import sqlite3
import time
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import dataclass

from tests.support.processes import dispatcher, until
from tests.support.proxy import Proxy
from tests.support.storm.audit import read, recorded_releases
from tests.support.storm.daemon import ForkedDaemon
from tests.support.storm.linked_floor import STOREHOUSE, LinkedFloor

_PLANT = """
[plant]
time_unit = "s"
[mqtt]
url = "mqtt://127.0.0.1:{port}"
protocol = "{protocol}"
keepalive_s = 1
[http]
enabled = false

[cells.stores]
kind = "storehouse"
materials = SHEETS

[cells.cutting]
kind = "priority"
machines = ["jet"]
budget_ms = {budget_ms}
reannounce_s = 1
background_share = 0

[cells.bending]
kind = "priority"
machines = ["press"]
budget_ms = {budget_ms}
reannounce_s = 1
background_share = 0
"""
_SHARES = (("cutting", STOREHOUSE), ("bending",))
_MOST_IN_A_SQUALL = 5
_SQUALLS_SHOWN = 6
# Long enough for the other daemon to journal the absence.
_LONG_ABSENCE_SECONDS = 2.6
# The first start may have to compile the solver.
_FIRST_START_SECONDS = 300


@dataclass
class LinkedReport:
    faults: Counter
    events: int
    releases: int
    followers: int
    sheets: int
    notices: int
    absences: int

    def __str__(self):
        return (
            f"{self.events} events, {self.notices} notices between the daemons, {self.absences} journalled absences,"
            f" {self.releases} releases, {self.followers} of them followers, and {self.sheets} last sheets"
        )


class LinkedStorm:
    def __init__(self, folder, broker, *, seed, protocol="5", defect=None, patience=90):
        """`patience` is the seconds that the daemons have to recover after a squall."""
        self._folder = folder
        self._broker = broker
        self._seed = seed
        self._protocol = protocol
        self._defect = defect
        self._patience = patience
        self._draw = random.Random(seed)
        self._floor = LinkedFloor(broker.port, random.Random(seed))
        self._proxies = [Proxy(broker.port) for _ in _SHARES]
        self._daemons = []
        # How many events the floor had sent at the last calm.
        self._safe = 0
        self._squalls = []
        self._faults = Counter()

    def run(self, count, after_squall=lambda faults: None):
        squalls = self._deal(count)
        sheets = [f"sheet-{number}" for number in range(len(squalls))]
        with ExitStack() as stack:
            stack.callback(self._floor.disconnect)
            for cells, proxy in zip(_SHARES, self._proxies, strict=True):
                stack.callback(proxy.close)
                self._daemons.append(self._new_daemon(cells, proxy, sheets))
                stack.callback(self._daemons[-1].close)
            try:
                self._begin()
                for faults, sheet in zip(squalls, sheets, strict=True):
                    self._squall(faults, sheet)
                    self._calm()
                    after_squall(self._faults.total())
                return self._end()
            except Exception as error:
                error.add_note(self._course())
                raise

    def kill_daemon(self):
        self._stay_away(signal.SIGKILL, self._draw.uniform(0, 0.05))

    def stop_daemon(self):
        self._stay_away(signal.SIGTERM, self._draw.uniform(0, 0.05))

    def long_absence(self):
        self._stay_away(signal.SIGKILL, _LONG_ABSENCE_SECONDS)

    def full_disk(self):
        self._draw.choice(self._daemons).limit_files(0)

    def reload(self):
        daemon = self._draw.choice(self._daemons)
        daemon.configure(budget_ms=self._draw.randint(1, 4))
        daemon.signal(signal.SIGHUP)

    def cut(self):
        self._draw.choice(self._proxies).cut()

    def half_open(self):
        self._draw.choice(self._proxies).mute(*self._draw.choice([["client"], ["broker"], ["client", "broker"]]))

    def kill_broker(self):
        self._broker.kill()
        self._start_broker()

    def lose_sessions(self):
        self._broker.kill()
        (self._broker.folder / "mosquitto.db").unlink(missing_ok=True)
        self._start_broker()

    def _start_broker(self):
        self._floor.disconnect()
        self._broker.start()
        self._floor.connect()

    def _stay_away(self, number, seconds):
        daemon = self._draw.choice(self._daemons)
        daemon.end(number)
        self._floor.work(seconds)
        daemon.keep_running()

    def _deal(self, count):
        """Shuffled decks, so that even a short storm has every kind, cut into squalls."""
        of_daemons = [self.kill_daemon] * 2 + [self.stop_daemon, self.long_absence, self.full_disk, self.reload]
        deck = [*of_daemons, self.cut, self.half_open, self.kill_broker, self.lose_sessions]
        faults = []
        while len(faults) < count:
            faults += self._draw.sample(deck, len(deck))
        del faults[count:]
        squalls = []
        while faults:
            size = self._draw.randint(2, _MOST_IN_A_SQUALL)
            squalls.append(faults[:size])
            del faults[:size]
        return squalls

    def _new_daemon(self, cells, proxy, sheets):
        folder = self._folder / cells[0]
        folder.mkdir()
        plant = _PLANT.replace("SHEETS", json.dumps(sheets or ["sheet"]))
        return ForkedDaemon(folder, proxy.port, self._protocol, self._defect, plant=plant, cells=cells)

    def _begin(self):
        """The press asks after an order before the cutter's daemon has ever run, so the broker drops that notice."""
        cutter, press = self._daemons
        self._await_hearing(press, _FIRST_START_SECONDS)
        self._floor.open()
        self._floor.order_chain(["cutting", "bending"])
        sent = "SELECT 1 FROM notices WHERE NOT EXISTS (SELECT 1 FROM outbox WHERE NOT retained)"
        until(lambda: read(press.database, sent), self._patience, "the first notice")
        self._floor.disconnect()
        self._floor.connect()
        self._await_hearing(cutter, _FIRST_START_SECONDS)
        self._calm()

    def _squall(self, faults, sheet):
        self._squalls.append([])
        self._floor.work(self._draw.uniform(0.1, 0.4))
        self._floor.offer_last_sheet(sheet)
        for fault in faults:
            self._floor.work(self._draw.uniform(0.01, 0.2))
            self._squalls[-1].append(fault.__name__)
            self._faults[fault.__name__] += 1
            fault()
        self._floor.work(self._draw.uniform(0.05, 0.2))

    def _calm(self):
        for daemon in self._daemons:
            daemon.limit_files()
            daemon.keep_running()
        for daemon in self._daemons:
            self._await_hearing(daemon, self._patience)
        self._floor.send_again(self._safe)
        until(self._all_is_made, self._patience, "every order to be released")
        self._safe = len(self._floor.sent)
        for daemon in self._daemons:
            self._await_hearing(daemon, self._patience)
        self._broker.save()

    def _await_hearing(self, daemon, seconds):
        """Returns once it has journalled an event that is newer than all that the floor has sent."""
        name = f"call-{len(self._squalls)}-{len(self._floor.sent)}"

        def hears():
            daemon.keep_running()
            self._floor.call(daemon.cells[0], name)
            time.sleep(0.1)
            # A daemon that starts locks readers out while it makes or recovers the file.
            with suppress(sqlite3.OperationalError):
                return read(daemon.database, "SELECT 1 FROM events WHERE id = ?", name)
            return False

        until(hears, seconds, f"the daemon of {daemon.cells[0]} to hear")

    def _all_is_made(self):
        for daemon in self._daemons:
            daemon.keep_running()
        self._floor.work(0.05, new_orders=False)
        return not self._floor.unfinished()

    def _end(self):
        floor = self._floor
        recorded = {}
        for daemon in self._daemons:
            daemon.end(signal.SIGTERM)
        for daemon in self._daemons:
            recorded |= recorded_releases(daemon.database)
            refused = read(daemon.database, "SELECT type, reason FROM journal WHERE status != 'accepted'")
            assert not refused, f"refused: {refused}"
            dispatcher("verify", daemon.database)
        floor.listen()
        assert recorded == floor.releases, "the floor and the record differ"
        journalled = Counter(name for (name,) in self._rows("SELECT id FROM journal WHERE id LIKE 'e%'"))
        assert journalled == Counter(fields["id"] for _, _, fields in floor.sent), "an event was lost or doubled"
        sql = "SELECT cell, id, json_extract(event, '$.sender') FROM journal WHERE origin = 'cell'"
        notices = self._rows(sql)
        assert len(set(notices)) == len(notices), "doubled: a notice is in a journal twice"
        return LinkedReport(
            self._faults,
            events=len(floor.sent),
            releases=len(floor.releases),
            followers=sum(order.after is not None for order in floor.orders.values()),
            sheets=len(floor.takers),
            notices=sum((cell in _SHARES[0]) != (sender in _SHARES[0]) for cell, _, sender in notices),
            absences=len(self._rows("SELECT 1 FROM journal WHERE json_array_length(event, '$.away') > 0")),
        )

    def _rows(self, sql):
        return [row for daemon in self._daemons for row in read(daemon.database, sql)]

    def _course(self):
        squalls = [f"  squall {number}: {', '.join(names)}" for number, names in enumerate(self._squalls, 1)]
        heading = f"Seed {self._seed}, after {self._faults.total()} faults. The last ones:"
        waiting = f"Not made: {self._floor.unfinished()}. The logs are in {self._folder}."
        return "\n".join([heading, *squalls[-_SQUALLS_SHOWN:], waiting])
