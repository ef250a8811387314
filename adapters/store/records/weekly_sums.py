"""Sums over the records, for reports. Each span of time includes its start and not its end."""

from dataclasses import dataclass

from adapters.store.database import Store
from dispatcher.cells.chances import ON_TIME_SECONDS


@dataclass(frozen=True, slots=True)
class OrderSums:
    """Of the orders that were finished in a span."""

    finished: int
    with_due_date: int
    on_time: int
    lead_seconds: float


@dataclass(frozen=True, slots=True)
class JobSums:
    """Of the jobs that ended on one machine in a span."""

    machine: str
    # Those that also started in it, and the seconds worked on them.
    within: int
    worked: float
    # Those that were timed and made all their pieces, with their estimated and their worked seconds.
    timed: int
    estimate: float
    actual: float
    # Those of which it is known whether they followed the advice, and those that did.
    judged: int
    followed: int


@dataclass(frozen=True, slots=True)
class LongJob:
    machine: str
    started: float
    # Both are None while it runs.
    ended: float | None
    worked: float | None


def first_arrival(store: Store, cell: str) -> float | None:
    first: float | None = store.rows("SELECT min(arrived) FROM order_records WHERE cell = ?", cell)[0][0]
    return first


def order_sums(store: Store, cell: str, start: float, end: float) -> OrderSums:
    sql = """
        SELECT count(*), count(due), count(*) FILTER (WHERE closed_at <= due + ?4), total(max(0, closed_at - arrived))
        FROM order_records WHERE cell = ?1 AND closed_at >= ?2 AND closed_at < ?3 AND state = 'finished'
    """
    return OrderSums(*store.rows(sql, cell, start, end, ON_TIME_SECONDS)[0])


def job_sums(store: Store, cell: str, start: float, end: float) -> list[JobSums]:
    within = "FILTER (WHERE started >= ?2)"
    timed = "FILTER (WHERE state = 'finished' AND good + scrap >= quantity AND estimate > 0 AND worked NOT NULL)"
    sql = f"""
        SELECT machine, count(worked) {within}, total(worked) {within},
            count(*) {timed}, total(estimate) {timed}, total(worked) {timed},
            count(followed), count(*) FILTER (WHERE followed)
        FROM job_records WHERE cell = ?1 AND ended >= ?2 AND ended < ?3 GROUP BY machine
    """
    return [JobSums(*row) for row in store.rows(sql, cell, start, end)]


def jobs_begun_before(store: Store, cell: str, start: float, end: float, before: float) -> list[LongJob]:
    """The timed jobs that ended in the span, and had started before that instant."""
    sql = """
        SELECT machine, started, ended, worked FROM job_records
        WHERE cell = ? AND ended >= ? AND ended < ? AND started < ? AND worked NOT NULL
    """
    return [LongJob(*row) for row in store.rows(sql, cell, start, end, before)]


def running_jobs(store: Store, cell: str) -> list[LongJob]:
    sql = "SELECT machine, started FROM job_records WHERE cell = ? AND ended IS NULL AND state = 'started'"
    return [LongJob(machine, started, None, None) for machine, started in store.rows(sql, cell) if started is not None]


def spells_in_work(store: Store, cell: str, since: float, now: float) -> list[tuple[float, float]]:
    """For each order that was begun and still open at `since` or later: when it began, and when it closed or `now`."""
    began = "SELECT min(coalesce(started, ended)) FROM job_records WHERE cell = ?1 AND arrival_seq = own.arrival_seq"
    sql = f"""
        SELECT ({began}), closed_at FROM order_records AS own WHERE cell = ?1 AND closed_at >= ?2 UNION ALL
        SELECT ({began}), ?3 FROM order_records AS own WHERE cell = ?1 AND closed_at IS NULL
    """
    return [(start, end) for start, end in store.rows(sql, cell, since, now) if start is not None]
