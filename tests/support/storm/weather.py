"""The faults, and their course: squalls of two to five that overlap, each followed by a calm in which all is checked.

The seed fixes the faults, their order and the pauses between them. Where each one strikes is up to the scheduler.
"""

import random
import signal
import sqlite3
import time
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import dataclass

from tests.support.processes import until
from tests.support.proxy import Proxy
from tests.support.storm.audit import Tally, audit, read, recorded_releases
from tests.support.storm.daemon import LEVEL_FILTERS, ForkedDaemon
from tests.support.storm.floor import READY_ONLY_MACHINE, WorkingFloor

_MOST_IN_A_SQUALL = 5
_SQUALLS_SHOWN = 6
# Now and then the floor works in peace, for long enough that the daemon gives up its old filters.
_SQUALLS_BETWEEN_LULLS = 25
_LULL_SECONDS = 7.5
# More than the broker sends without an acknowledgement.
_IDLE_READINGS = 1_200
# The first start may have to compile the solver.
_FIRST_START_SECONDS = 300


@dataclass
class Report:
    faults: Counter
    events: int
    releases: int
    archived: int

    def __str__(self):
        return f"{self.events} events ({self.archived} archived) and {self.releases} releases"


class Storm:
    def __init__(self, folder, broker, *, seed, protocol="5", defect=None, patience=60):
        """`patience` is the seconds that the daemon has to recover after a squall."""
        self._seed = seed
        self._draw = random.Random(seed)
        self._patience = patience
        self._broker = broker
        self._proxy = Proxy(broker.port)
        self._daemon = ForkedDaemon(folder, self._proxy.port, protocol, defect)
        self._floor = WorkingFloor(broker.port, random.Random(seed))
        self._tally = Tally()
        # How many messages the floor had sent when the broker was last made to save.
        self._saved = 0
        self._squalls = []
        self._faults = Counter()

    def run(self, count, after_squall=lambda faults: None):
        with ExitStack() as stack:
            stack.callback(self._proxy.close)
            stack.callback(self._daemon.close)
            stack.callback(self._floor.disconnect)
            try:
                self._begin()
                faults = self._deal(count)
                while faults:
                    size = self._draw.randint(2, _MOST_IN_A_SQUALL)
                    self._squall(faults[:size])
                    del faults[:size]
                    self._calm(self._patience)
                    after_squall(self._faults.total())
                return self._end()
            except Exception as error:
                error.add_note(self._course())
                raise

    def kill_daemon(self):
        self._daemon.end(signal.SIGKILL)
        self._stay_away()

    def stop_daemon(self):
        self._daemon.end(signal.SIGTERM)
        self._stay_away()

    def edit_while_down(self):
        self._daemon.end(signal.SIGKILL)
        self._daemon.configure(level_filter=self._draw.choice(LEVEL_FILTERS))
        self._stay_away()

    def archive(self):
        """Archiving runs at a start. From here on each start archives, so later faults strike in the middle of it."""
        self._daemon.end(signal.SIGKILL)
        self._daemon.configure(retention_days=self._draw.choice([0.1, 1, 10]) / 86_400)
        self._daemon.keep_running()

    def qos0_backlog(self):
        self._daemon.end(signal.SIGKILL)
        self._floor.send_idle_readings(_IDLE_READINGS)
        self._stay_away()

    def kill_broker(self):
        self._broker.kill()
        self._floor.disconnect()
        self._broker.start()
        self._floor.connect()
        self._floor.recover_from_lost_broker(unsaved=self._saved)

    def restart_broker(self):
        self._floor.await_broker()
        self._floor.disconnect()
        self._broker.stop()
        self._broker.start()
        self._floor.connect()

    def cut(self):
        self._proxy.cut()

    def half_open(self):
        self._proxy.mute(*self._draw.choice([["client"], ["broker"], ["client", "broker"]]))

    def reload(self):
        self._daemon.configure(budget_ms=self._draw.randint(1, 4))
        self._daemon.signal(signal.SIGHUP)

    def reload_filters(self):
        self._daemon.configure(level_filter=self._draw.choice(LEVEL_FILTERS))
        self._daemon.signal(signal.SIGHUP)

    def retained(self):
        self._floor.send_stock(retained=True)
        self._floor.send_level(retained=True)

    def full_disk(self):
        """Writes fail at once, or part of the way through a later commit."""
        room = self._draw.choice([None, self._draw.randrange(100_000)])
        log = self._daemon.database.with_suffix(".db-wal")
        size = 0
        with suppress(FileNotFoundError):
            size = 0 if room is None else log.stat().st_size + room
        self._daemon.limit_files(size)

    def _deal(self, count):
        """Shuffled decks, so that even a short storm has every kind."""
        of_daemon = [self.kill_daemon] * 3 + [self.stop_daemon, self.edit_while_down, self.archive, self.full_disk]
        of_network = [self.kill_broker, self.restart_broker, self.cut, self.half_open]
        of_input = [self.reload, self.reload_filters, self.retained, self.qos0_backlog]
        deck = of_daemon + of_network + of_input
        faults = []
        while len(faults) < count:
            faults += self._draw.sample(deck, len(deck))
        return faults[:count]

    def _stay_away(self):
        self._floor.work(self._draw.uniform(0, 0.05))
        self._daemon.keep_running()

    def _begin(self):
        self._daemon.keep_running()
        log = self._daemon.folder / "daemon.log"
        until(lambda: log.exists() and "online at" in log.read_text(), _FIRST_START_SECONDS, "the first start")
        self._floor.open()
        self._squalls.append([])
        self._calm(_FIRST_START_SECONDS)

    def _squall(self, faults):
        if len(self._squalls) % _SQUALLS_BETWEEN_LULLS == 0:
            self._floor.work(_LULL_SECONDS)
        self._squalls.append([])
        for fault in faults:
            self._floor.work(self._draw.uniform(0.01, 0.2))
            self._squalls[-1].append(fault.__name__)
            self._faults[fault.__name__] += 1
            fault()
        self._floor.work(self._draw.uniform(0.05, 0.2))

    def _calm(self, seconds):
        self._daemon.limit_files()
        last = self._floor.send("cutting", "clock.tick")
        until(lambda: self._is_journalled(last), seconds, "the daemon to hear again")
        self._tally.check(self._floor.sent)
        until(self._all_have_jobs, seconds, "a job for every ready machine")
        self._broker.save()
        self._saved = len(self._floor.sent)

    def _is_journalled(self, sent):
        self._daemon.keep_running()
        time.sleep(0.02)
        # A daemon that starts after a kill locks readers out while it recovers the file.
        with suppress(sqlite3.OperationalError):
            self._tally.read_on(self._daemon.database)
            if not self._tally.counts[sent.serial]:
                return False
            # The cells are read in turn, so one may have been read before its earlier events were written.
            self._tally.read_on(self._daemon.database)
            return True
        return False

    def _all_have_jobs(self):
        self._daemon.keep_running()
        self._floor.listen()
        if "kill_broker" in self._squalls[-1] and READY_ONLY_MACHINE in self._floor.waiting:
            # With ready-only, a release that the broker loses is not repeated. Somebody has to look it up.
            with suppress(sqlite3.OperationalError):
                for release in recorded_releases(self._daemon.database).values():
                    if release["machine"] == READY_ONLY_MACHINE:
                        self._floor.take(release)
        return not self._floor.waiting

    def _end(self):
        self._daemon.end(signal.SIGTERM)
        events = audit(self._daemon.database, self._floor)
        ((live,),) = read(self._daemon.database, "SELECT count(*) FROM events")
        return Report(self._faults, events=events, releases=len(self._floor.releases), archived=events - live)

    def _course(self):
        squalls = [f"  squall {number}: {', '.join(names)}" for number, names in enumerate(self._squalls) if names]
        heading = f"Seed {self._seed}, after {self._faults.total()} faults. The last ones:"
        waiting = f"Waiting: {sorted(self._floor.waiting)}. The logs are in {self._daemon.folder}."
        return "\n".join([heading, *squalls[-_SQUALLS_SHOWN:], waiting])
