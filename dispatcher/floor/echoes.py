"""Tells a repeated or late report from a report on the next job, where it names no release."""

from dispatcher.floor.clock import Clock
from dispatcher.floor.jobs import ClosedJob, Job
from schemas.events import JobEvent, JobPaused, JobStarted

# A job that nobody has started is not believed to be done in less than this share of its planned time.
_LEAST_BELIEVED_SHARE = 0.5
# Where the report names only a machine, the doubt lasts no longer than this.
_LONGEST_DOUBT_SECONDS = 300.0


def is_echo(clock: Clock, event: JobEvent, closed: ClosedJob, job: Job | None, duration: float) -> bool:
    """The report fits both the `closed` job and other work, which takes `duration` and may be an open `job`."""
    stamp = clock.stamp(event)
    timed = stamp is not None and closed.stamp is not None
    if stamp is not None and closed.stamp is not None and stamp < closed.stamp:
        # Unless the job was under way by then, as the next piece on a line is.
        return job is None or stamp < (job.started or job.release.at) or job.is_offer
    if isinstance(event, JobStarted):
        return False
    same_instant = timed and stamp == closed.stamp
    if job is not None and not job.is_offer:
        is_older_than_the_job = stamp is not None and job.started is not None and stamp < job.started
        is_a_copy = same_instant and not closed.by_ready and event.id is None and job.started == stamp and duration > 0
        return is_older_than_the_job or is_a_copy
    if same_instant and duration > 0:
        return job is None or job.ready_at is None
    if job is None and closed.by_ready:
        return True
    if closed.paused != isinstance(event, JobPaused):
        return False
    elapsed = clock.when(event) - closed.at
    too_soon = elapsed < _LEAST_BELIEVED_SHARE * duration * clock.unit_seconds
    if job is None:
        return too_soon
    # A floor that reported the start of the last job would have reported this one's.
    if closed.job.started is None or not too_soon:
        return False
    # With no sender's time, haste says something only on a floor whose last job took real time, unlike a test rig.
    last_took = closed.at - closed.job.started
    is_real_time = last_took >= _LEAST_BELIEVED_SHARE * closed.job.release.duration * clock.unit_seconds > 0
    names_the_order = event.order is not None and (not job.outside or elapsed < _LONGEST_DOUBT_SECONDS)
    return names_the_order or ((stamp is not None or is_real_time) and elapsed < _LONGEST_DOUBT_SECONDS)
