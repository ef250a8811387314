"""Times a finished job, if its start and its finish really say how long the work took."""

from dispatcher.floor.floor import Floor
from dispatcher.floor.forecast import Forecast
from dispatcher.floor.jobs import Job
from dispatcher.floor.orders import OrderT
from dispatcher.floor.pace_fitting import TimedJob, timed_job
from dispatcher.floor.protocols import Bookkeeping
from dispatcher.floor.tally import Output

# Instants that are this close count as the same.
LEEWAY_SECONDS = 1.0
# A job that is this many times shorter than stated was closed at once, and one so much longer was forgotten.
_MOST_BELIEVED_FACTOR = 10


def time_job(
    floor: Floor[OrderT], bookkeeping: Bookkeeping[OrderT], job: Job, finished: float, output: Output
) -> TimedJob | None:
    if floor.edition == 1 or bookkeeping.jobs_move_on or job.started is None:
        return None
    stated = job.release.duration
    was_restated = round(bookkeeping.length_of(floor, job) - stated, 6) != 0
    if was_restated or not _is_whole(job, output) or not _ran_undisturbed(floor, job, job.started):
        return None
    real = _working_time(floor, Forecast(floor, bookkeeping), job, job.started, finished)
    if real is None or not stated / _MOST_BELIEVED_FACTOR < real < stated * _MOST_BELIEVED_FACTOR:
        return None
    stated_seconds = round(stated * floor.clock.unit_seconds, 3)
    real_seconds = round(real * floor.clock.unit_seconds, 3)
    return timed_job(job.id, job.family, stated_seconds, real_seconds) if stated_seconds and real_seconds else None


def _is_whole(job: Job, output: Output) -> bool:
    """It made the pieces that it was released for, from the beginning. One with no good piece may have been cut off."""
    return not job.worked and output.good > 0 and not output.extra and output.good + output.scrap == job.pieces


def _ran_undisturbed(floor: Floor[OrderT], job: Job, started: float) -> bool:
    machine = floor.machines[job.release.machine]
    broke_down = machine.is_down or any(repaired > started for _, repaired in machine.outages)
    return job.measurable and not (job.outside or job.reopened or broke_down)


def _working_time(
    floor: Floor[OrderT], forecast: Forecast[OrderT], job: Job, started: float, finished: float
) -> float | None:
    """In time units. None unless both reports fall within working time, since nobody knows what was done outside it."""
    if not forecast.hours.limited:
        return (finished - started) / floor.clock.unit_seconds
    names = [job.release.machine, *filter(None, [job.release.worker if job.attended else None])]
    if any(forecast.after_work(name, started, 0.0) > started + LEEWAY_SECONDS for name in names):
        return None
    worked = min(forecast.worked_since(name, started) - forecast.worked_since(name, finished) for name in names)
    worked = round(worked, 9)
    return worked if abs(forecast.end_after(job, started, worked) - finished) <= LEEWAY_SECONDS else None
