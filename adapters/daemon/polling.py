"""Polls the plant's sources. The scheduler only wakes a source's own thread, so its polls never overlap."""

import logging
import sqlite3
import threading
import time
from datetime import UTC
from typing import TYPE_CHECKING

from apscheduler.schedulers.background import BackgroundScheduler

from adapters.daemon.source_sync import Outcome, SourceSync
from adapters.daemon.timers import AfterPause
from adapters.erp.failures import RemoteError, Stopped
from adapters.erp.retrying import back_off_s
from adapters.erp.sources.process import SourceProcess
from adapters.erp.sources.reading import SourceBook, own_sources
from adapters.erp.sources.rejections import REST_SECONDS
from adapters.files.plant_file import PlantFile
from schemas.errors import InputError, ServiceError
from schemas.sources import Source
from schemas.views import SourceView

if TYPE_CHECKING:
    from adapters.daemon.service import Daemon

log = logging.getLogger(__name__)

_WARNINGS_SHOWN = 10
_WARNINGS_LOGGED = 100
_LONGEST_TEXT = 600
_LONGEST_BACK_OFF_SECONDS = 300


class Polling:
    """`follow` and `stop` are for the main loop, and do not wait."""

    def __init__(self, daemon: "Daemon") -> None:
        self._daemon = daemon
        self._scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True})
        self._pollers: dict[str, Poller] = {}

    def follow(self, file: PlantFile) -> None:
        """Every source is read anew at once, since a cell's settings may give its rows another meaning."""
        old = self._pollers
        for poller in old.values():
            poller.stop()
        self._scheduler.remove_all_jobs()
        sources = own_sources(file.plant)
        self._pollers = {each.name: Poller(self._daemon, file, each, old.get(each.name)) for each in sources}
        for source in sources:
            poller = self._pollers[source.name]
            self._scheduler.add_job(poller.wake, AfterPause(source.every_s), id=source.name)
            poller.start()
        if sources and not self._scheduler.running:
            self._scheduler.start()

    def stop(self) -> None:
        if self._scheduler.running:
            self._scheduler.shutdown(wait=False)
        for poller in self._pollers.values():
            poller.stop()

    def views(self) -> list[SourceView]:
        return [poller.view for poller in self._pollers.values()]

    def troubles(self) -> list[str]:
        return [f"source {view.name}: {view.trouble}" for view in self.views() if view.trouble]


class Poller:
    """One source's thread. Its `view` is never changed, only replaced."""

    def __init__(self, daemon: "Daemon", file: PlantFile, source: Source, before: "Poller | None" = None) -> None:
        """`before` polled the source until a reload."""
        self._source = source
        self._process = SourceProcess(file, source)
        self._sync = SourceSync(daemon, source)
        self._show_change = daemon.views.mark_changed
        self.view: SourceView = before.view if before else SourceView(name=source.name, every_s=source.every_s)
        self._update(every_s=source.every_s)
        self._due = threading.Event()
        self._stopping = threading.Event()
        self._thread: threading.Thread = threading.Thread(
            target=self._run, args=[before._thread if before else None], name=f"source {source.name}", daemon=True
        )
        # The last book that was given to the cells, when that was, and what came of it.
        self._applied: SourceBook | None = None
        self._applied_at = 0.0
        self._outcome = Outcome()
        self._failures = 0

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._due.set()

    def stop(self) -> None:
        self._stopping.set()
        self._due.set()
        self._process.close()

    def _run(self, predecessor: threading.Thread | None) -> None:
        if predecessor is not None:
            # It may be in the middle of a sync.
            predecessor.join()
        while not self._stopping.is_set():
            pause_s = self._poll()
            self._stopping.wait(pause_s)
            if not pause_s:
                self._due.clear()
                self._wait_until_due()
        self._process.release()

    def _wait_until_due(self) -> None:
        if not self._stopping.is_set():
            # The scheduler goes by the wall clock, and would sleep through a step back of it.
            self._due.wait(self._source.every_s + 1)

    def _poll(self) -> float:
        """Returns the seconds until the next attempt, or 0 to leave that to the schedule."""
        try:
            self._take(self._process.poll())
        except Stopped:
            return 0
        except (InputError, ServiceError, sqlite3.Error) as error:
            return self._fail(str(error), error.retry_after_s if isinstance(error, RemoteError) else None)
        except Exception:
            if not self._stopping.is_set():
                log.exception("source %s: the sync failed", self._source.name)
            return self._fail("the sync failed; the daemon's log has the cause")
        self._failures = 0
        return 0

    def _take(self, book: SourceBook) -> None:
        if self._stopping.is_set():
            raise Stopped
        if book is not self._applied or self._deserves_another_try():
            known = set(self._outcome.warnings)
            # A sync that is cut off has applied no book.
            self._applied = None
            self._outcome = self._sync.apply(book)
            self._applied, self._applied_at = book, time.monotonic()
            for warning in [each for each in self._outcome.warnings if each not in known][:_WARNINGS_LOGGED]:
                log.warning("source %s: %s", self._source.name, _on_one_line(warning))
            if self._outcome.change_count:
                log.info("source %s: changes sent to the cells: %d", self._source.name, self._outcome.change_count)
                self._update(last_change=time.time())
        self._report("; ".join(self._outcome.troubles) or None)
        self._update(
            last_success=time.time(),
            orders=book.order_count if self._source.orders else None,
            warnings=list(map(_on_one_line, self._outcome.warnings[:_WARNINGS_SHOWN])),
            warning_count=len(self._outcome.warnings),
        )

    def _deserves_another_try(self) -> bool:
        """The floor, or a person, may have cleared what stood in the way."""
        is_rested = time.monotonic() - self._applied_at > REST_SECONDS
        return bool(self._outcome.troubles or (self._outcome.warnings and is_rested))

    def _fail(self, cause: str, retry_after_s: float | None = None) -> float:
        if self._stopping.is_set():
            return 0
        self._report(cause)
        self._failures += 1
        # A source that is polled often is given rest, and one that is polled seldom is tried again before its time.
        pause_s = back_off_s(self._failures, longest_s=_LONGEST_BACK_OFF_SECONDS)
        least_s = min(self._source.every_s, _LONGEST_BACK_OFF_SECONDS / 5)
        return max(pause_s, least_s, retry_after_s or 0)

    def _report(self, trouble: str | None) -> None:
        trouble = trouble and _on_one_line(trouble)
        if trouble == self.view.trouble:
            return
        if trouble:
            log.error("source %s: %s", self._source.name, trouble)
        else:
            log.info("source %s: its trouble is over", self._source.name)
        self._update(trouble=trouble)

    def _update(self, **fields: object) -> None:
        view = self.view.model_copy(update=fields)
        # Screens are drawn again every few seconds anyway, which will do for the time alone.
        is_news = view.model_copy(update={"last_success": self.view.last_success}) != self.view
        self.view = view
        if is_news:
            self._show_change()


def _on_one_line(text: str) -> str:
    line = " ".join("".join(each if each.isprintable() else " " for each in text.replace("\n", "; ")).split())
    return line if len(line) <= _LONGEST_TEXT else f"{line[:_LONGEST_TEXT]}…"
