"""What one machine's timed jobs say of its pace: the real time that it needs for each unit of stated time.

Medians find the jobs that do not belong, and the mean of the others is the pace, since a plan adds times up.
Decisions depend on the result, so sums are exact and logarithms are rounded: their last bits differ between platforms.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

# A job's weight falls evenly with its age, to nothing after this many more.
MOST_JOBS = 200
_LEAST_JOBS = 5
_LEAST_JOBS_OF_A_FAMILY = 6
# This many jobs in a row, all off to one side by more than the usual deviation and the least shift, are a change.
RUN_LENGTH = 8
_LEAST_SHIFT = 0.1
# A job is left out if it is more standard deviations than this from the median, and also half as long again or
# a third shorter.
_FENCE_DEVIATIONS = 3.0
_NARROWEST_FENCE = 0.406
# The standard deviation of a normal distribution, in median absolute deviations.
_DEVIATIONS_PER_MEDIAN = 1.4826
# A few jobs may agree by chance, so certainty is reckoned as if two more had this spread.
_DOUBTED_JOBS = 2
_DOUBTED_SPREAD = 0.3
# The standard errors by which a machine must differ from its stated times, and a family from its machine.
_MACHINE_EVIDENCE = 1.0
_FAMILY_EVIDENCE = 2.0
# A smaller bias or spread than this is none.
_NEGLIGIBLE = 0.02
_DIGITS = 2


class TimedJob(NamedTuple):
    release: str
    family: str | None
    stated_seconds: float
    real_seconds: float
    log_ratio: float


def timed_job(release: str, family: str | None, stated_seconds: float, real_seconds: float) -> TimedJob:
    return TimedJob(release, family, stated_seconds, real_seconds, _log(real_seconds / stated_seconds))


class Estimate(NamedTuple):
    """For a machine, or for one family on it."""

    pace: float = 1.0
    # The standard deviation of the logarithm of real over planned time.
    spread: float = 0.0
    # The jobs that it rests on, with their sums, and those that were too far off to be believed.
    jobs: int = 0
    stated_seconds: float = 0.0
    real_seconds: float = 0.0
    outliers: int = 0


@dataclass(frozen=True)
class Fit:
    overall: Estimate = field(default_factory=Estimate)
    # Those that have had enough jobs.
    families: Mapping[str, Estimate] = field(default_factory=dict)
    # The latest jobs show that the earlier ones no longer hold.
    has_changed: bool = False


class _Group(NamedTuple):
    """Believed jobs with their weights, and the variation of their logarithms."""

    jobs: list[TimedJob]
    weights: list[float]
    outliers: int
    squares: float
    freedom: int


def fit(jobs: Sequence[TimedJob]) -> Fit:
    """`jobs` are oldest first."""
    if len(jobs) < _LEAST_JOBS:
        return Fit(_estimate(_Group(list(jobs), [], 0, 0.0, 0), pace=1.0))
    counts = Counter(job.family for job in jobs)
    families = [job.family if counts[job.family] >= _LEAST_JOBS_OF_A_FAMILY else None for job in jobs]
    offsets = _offsets(jobs, families)
    deviation = _DEVIATIONS_PER_MEDIAN * median(map(abs, offsets))
    fence = max(_NARROWEST_FENCE, _FENCE_DEVIATIONS * deviation)
    groups = _groups(jobs, families, believed=[abs(offset) <= fence for offset in offsets])
    whole = _joined(list(groups.values()))
    variance = (whole.squares + _DOUBTED_JOBS * _DOUBTED_SPREAD * _DOUBTED_SPREAD) / (whole.freedom + _DOUBTED_JOBS)
    pace = _shrunk(whole, variance, towards=1.0, evidence=_MACHINE_EVIDENCE)
    return Fit(
        overall=_estimate(whole, pace),
        families={
            family: _estimate(group, _shrunk(group, variance, towards=pace, evidence=_FAMILY_EVIDENCE))
            for family, group in groups.items()
            if family is not None
        },
        has_changed=_ends_in_a_run(offsets, max(_LEAST_SHIFT, deviation)),
    )


def _offsets(jobs: Sequence[TimedJob], families: list[str | None]) -> list[float]:
    """How far each job is from the median of its family, or of the machine if the family has too few."""
    ratios = defaultdict(list)
    for job, family in zip(jobs, families, strict=True):
        ratios[family].append(job.log_ratio)
    if len(ratios[None]) < _LEAST_JOBS_OF_A_FAMILY:
        ratios[None] = [job.log_ratio for job in jobs]
    middle = {family: median(each) for family, each in ratios.items()}
    return [job.log_ratio - middle[family] for job, family in zip(jobs, families, strict=True)]


def _groups(jobs: Sequence[TimedJob], families: list[str | None], believed: list[bool]) -> dict[str | None, _Group]:
    places = defaultdict(list)
    for place, family in enumerate(families):
        places[family].append(place)
    first_weight = MOST_JOBS + 1 - len(jobs)
    groups = {}
    for family, own in places.items():
        kept = [place for place in own if believed[place]]
        ratios = [jobs[place].log_ratio for place in kept]
        mean = math.fsum(ratios) / max(1, len(kept))
        groups[family] = _Group(
            jobs=[jobs[place] for place in kept],
            weights=[(first_weight + place) * jobs[place].stated_seconds for place in kept],
            outliers=len(own) - len(kept),
            squares=math.fsum([(ratio - mean) * (ratio - mean) for ratio in ratios]),
            freedom=max(0, len(kept) - 1),
        )
    return groups


def _joined(groups: list[_Group]) -> _Group:
    return _Group(
        jobs=[job for group in groups for job in group.jobs],
        weights=[weight for group in groups for weight in group.weights],
        outliers=sum(group.outliers for group in groups),
        squares=math.fsum(group.squares for group in groups),
        freedom=sum(group.freedom for group in groups),
    )


def _shrunk(group: _Group, variance: float, towards: float, evidence: float) -> float:
    """The group's mean pace, drawn `towards` another by the share of the difference that chance could explain."""
    if not group.jobs:
        return towards
    total = math.fsum(group.weights)
    weighted = zip(group.weights, group.jobs, strict=True)
    mean = math.fsum([weight * job.real_seconds / job.stated_seconds for weight, job in weighted]) / total
    error_variance = variance * math.fsum([weight * weight for weight in group.weights]) / (total * total)
    by_chance = evidence * evidence * error_variance
    difference = _log(mean / towards)
    if difference * difference <= by_chance:
        return towards
    pace = mean + (towards - mean) * by_chance / (difference * difference)
    return 1.0 if abs(pace - 1) < _NEGLIGIBLE else round(pace, _DIGITS)


def _estimate(group: _Group, pace: float) -> Estimate:
    spread = math.sqrt(group.squares / group.freedom) if group.freedom else 0.0
    return Estimate(
        pace=pace,
        spread=0.0 if spread < _NEGLIGIBLE else round(spread, _DIGITS),
        jobs=len(group.jobs),
        stated_seconds=math.fsum([job.stated_seconds for job in group.jobs]),
        real_seconds=math.fsum([job.real_seconds for job in group.jobs]),
        outliers=group.outliers,
    )


def _ends_in_a_run(offsets: list[float], shift: float) -> bool:
    latest = offsets[-RUN_LENGTH:]
    return len(offsets) > RUN_LENGTH and (min(latest) > shift or max(latest) < -shift)


def _log(ratio: float) -> float:
    return round(math.log(ratio), 4)
