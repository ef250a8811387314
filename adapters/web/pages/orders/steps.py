"""An order's released jobs and its coming steps, as one table."""

from typing import NamedTuple

from schemas.views import BookedStep, OrderStory, TimedStep


class StepRow(NamedTuple):
    work: BookedStep | TimedStep
    state: str
    planned_start: float
    planned_end: float
    # What has been reported of it.
    booked: BookedStep | None = None
    # For a job in hand: when the plan now expects it to end.
    expected_end: float | None = None


def step_rows(story: OrderStory) -> list[StepRow]:
    expected = {step.release: step.end for step in story.steps if step.release}
    rows = [
        StepRow(job, job.state, job.planned_start, job.planned_end, job, expected.get(job.release))
        for job in story.jobs
    ]
    booked = {job.release for job in story.jobs}
    for step in story.steps:
        if step.release not in booked:
            rows.append(StepRow(step, "released" if step.release else "planned", step.start, step.end))
    return rows
