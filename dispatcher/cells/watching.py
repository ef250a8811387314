"""After a search: which jobs have been silent for too long, and when to look again if no event comes."""

from dispatcher.cells.drafts import Draft, Situation
from dispatcher.cells.forecasts import SAME_INSTANT_SECONDS, Settings, State
from dispatcher.cells.preparing import PreparingCell
from dispatcher.cells.state import Job
from dispatcher.cells.wording import clock_time
from dispatcher.colony.kernels import INFINITY
from schemas.messages import Alert


class WatchingCell(PreparingCell[Settings, State]):
    def _alerts(self, situation: Situation, draft: Draft) -> tuple[list[Alert], list[float]]:
        """Alerts for the jobs that have been silent too long, and the instants at which others would be."""
        state, patience, alerts = self.state, self.settings.alert_after_s / self.plant.unit_seconds, []
        if not patience:
            return [], []
        later = [self.after_work(situation.hours, pick.job.machine, pick.job.end, patience) for pick in draft.picks]
        for job, due_back in self._reports_due(situation):
            release = job.release
            limit = self.after_work(situation.hours, release.machine, due_back, patience)
            if job.alerted or limit > state.now + SAME_INSTANT_SECONDS:
                later += [] if job.alerted else [limit]
                continue
            reason = (
                f"release {release.release} of order {release.order} should have"
                f" {'' if self.has_started(job) else 'started and '}finished by"
                f" {clock_time(due_back, state.now, self.plant.zone)}, and nothing has been heard"
            )
            fields = {"release": release.release, "machine": release.machine, "order": release.order}
            alerts.append(Alert(cell=self.name, at=state.now, kind="silent", reason=reason, **fields))
        return alerts, later

    def _reports_due(self, situation: Situation) -> list[tuple[Job, float]]:
        jobs = (job for job in self.state.jobs.values() if job.release.machine not in situation.hindrances)
        return [(job, self.due_back(situation.hours, job)) for job in jobs]

    def _wake_at(self, situation: Situation, draft: Draft, requests: list[float], alerts: list[float]) -> float | None:
        state, hours = self.state, situation.hours
        picked = {pick.job.machine for pick in draft.picks}
        idle = [name for name, machine in state.machines.items() if machine.ready and name not in picked]
        openings = [
            *(self.opens(hours, name) for name in state.machines if name not in situation.hindrances),
            *(order.earliest_start for order in state.orders.values() if order.earliest_start is not None),
        ]
        ends = [*situation.counted_on.values(), *(pick.job.end + self.settings.grace_s for pick in draft.picks)]
        # A request for work that merely slides along with the clock can wait for the next event.
        settled_until = max(time for time in (state.now, *openings, *ends) if time < INFINITY)
        times = [*alerts, *(time for time in requests if time <= settled_until)]
        if idle and draft.sequence:
            times += [*openings, *ends] if len(state.machines) > 1 else openings
        return min((time for time in times if state.now + SAME_INSTANT_SECONDS < time < INFINITY), default=None)
