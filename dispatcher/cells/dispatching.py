"""Turns a dispatching cell's draft into a decision and its messages, or into a quote."""

from abc import abstractmethod
from dataclasses import replace

from dispatcher.cells import storehouse
from dispatcher.cells.base import Proposal
from dispatcher.cells.drafts import MOST_LISTED, OUTLOOK, Draft, Situation, listed_risks, risks
from dispatcher.cells.forecasts import Settings, State
from dispatcher.cells.state import Job
from dispatcher.cells.watching import WatchingCell
from dispatcher.colony.effort import Effort
from schemas.events import Event, OrderEvent
from schemas.messages import Blocked, Decision, Message, Plan, PlannedJob, Quote, Release
from schemas.views import LotView


class DispatchingCell(WatchingCell[Settings, State]):
    def enact(self, decision: Decision) -> None:
        for message in decision.storehouse:
            self.state.requests.pop(message.order, None)
            if not message.withdrawn:
                self.state.requests[message.order] = (message.material, message.quantity)
        for alert in decision.alerts:
            self.state.jobs[alert.release].alerted = True
        self.state.advice = dict(decision.advice)
        super().enact(decision)

    def answer(self, event: Event, received: float) -> list[Message]:
        """Quotes an order: plans a copy of the cell without it and then with it, and compares."""
        assert isinstance(event, OrderEvent)
        trial = type(self)(self.name, self.plant, self.settings, replace(self.state, orders=dict(self.state.orders)))
        trial.advance_clock(event.at, received)
        # No order can have this name, so a quote for an order that is open already does not take its place.
        order = trial._new_order(event.model_copy(update={"order": ""}))
        penalties = []
        for added in ({}, {"": order}):
            trial.state.orders.update(added)
            effort = Effort(self.settings.seed, colonies=1, rounds=self.settings.budget_ms / 2)
            draft = trial._draft(self.settings.method, effort, trial._situation())
            trial.state.memory, trial.state.revision = draft.memory, trial.state.revision + 1
            late = risks(trial.state, draft.ends, self.plant.unit_seconds)
            penalties.append(sum(penalty for penalty, _, name, _ in late if name))
        quote = Quote(
            cell=self.name,
            order=event.order,
            id=event.id,
            planned_end=None if "" in draft.incomplete else draft.ends.get(""),
            added_penalty=round(max(0.0, penalties[1] - penalties[0]), 6),
            own_penalty=round(sum(penalty for penalty, _, name, _ in late if not name), 6),
            blocked=draft.blocked.get(""),
        )
        return [quote]

    def circumstances(self) -> object:
        return self.state.revision, [machine.down_since for machine in self.state.machines.values()]

    def more_may_follow(self, event_type: str) -> bool:
        return event_type == "job.finished" or super().more_may_follow(event_type)

    def lots_under_way(self) -> list[LotView]:
        return []

    def _in_progress(self, job: Job, end: float) -> PlannedJob:
        """A released job as a line of the plan."""
        fields = {name: value for name, value in job.release if name in PlannedJob.__slots__}
        return PlannedJob(start=self.start_of(job), end=end, **fields)

    def _propose(self, method: str, effort: Effort, failure: str | None) -> Proposal:
        state, situation = self.state, self._situation()
        draft = self._draft(method, effort, situation)
        for job in state.jobs.values():
            if hindrance := situation.hindrances.get(job.release.machine):
                draft.blocked.setdefault(job.release.order, hindrance[0])
        advice = self._advice(draft) if self.plant.shadow else {}
        if self.plant.shadow:
            draft.picks, draft.starts = [], {}
        excuse = f" The search failed, so the {method.upper()} rule decided." if failure else ""
        releases = [
            Release(
                cell=self.name,
                release=self.release_id(state.releases + number),
                at=state.now,
                planned_start=job.start,
                planned_end=job.end,
                reason=reason + excuse,
                **{name: getattr(job, name) for name in job.__slots__ if name not in ("start", "end", "release")},
            )
            for number, (job, reason, _) in enumerate(draft.picks, 1)
        ]
        ids = {id(pick.job): release.release for pick, release in zip(draft.picks, releases, strict=True)}
        jobs = [replace(job, release=ids[id(job)]) if id(job) in ids else job for job in draft.jobs[: draft.listed]]
        requests, further_requests = storehouse.messages_for(
            self.name, state, self._needs(draft), self.settings.retrieval_s
        )
        alerts, further_alerts = self._alerts(situation, draft)
        decision = Decision(
            cell=self.name,
            at=state.now,
            method=draft.method,
            objective=round(draft.objective, 6),
            objective_name=draft.objective_name,
            wake_at=self._wake_at(situation, draft, further_requests, further_alerts),
            number=state.decisions + 1,
            seed=effort.seed,
            rounds=effort.spent,
            fallback=failure,
            brief=effort.brief,
            releases=releases,
            runners_up={ids[id(pick.job)]: pick.runner_up for pick in draft.picks if pick.runner_up},
            storehouse=requests,
            alerts=alerts,
            advice=advice,
            outlook=jobs[:OUTLOOK] if releases else [],
            memory=draft.memory,
        )
        return Proposal(decision, None if effort.brief else self._plan(draft, decision, jobs))

    def _plan(self, draft: Draft, decision: Decision, jobs: list[PlannedJob]) -> Plan:
        state, late = self.state, risks(self.state, draft.ends, self.plant.unit_seconds)
        return Plan(
            **{
                name: getattr(decision, name)
                for name in ("cell", "at", "method", "objective", "objective_name", "wake_at")
            },
            decision=decision.number,
            last_event=state.last_event,
            expected_penalty=round(sum(penalty for penalty, *_ in late), 6),
            open_orders=len(state.orders),
            sequence=draft.sequence,
            jobs=jobs,
            at_risk=listed_risks(late, draft.ends),
            at_risk_count=len(late),
            blocked=[Blocked(order=name, reason=why) for name, why in list(draft.blocked.items())[:MOST_LISTED]],
            blocked_count=len(draft.blocked),
            totals=state.totals,
            **draft.extras,
        )

    def _advice(self, draft: Draft) -> dict[str, tuple[str, str]]:
        planned = {
            job.machine: (job.order, "it was next in the plan") for job in reversed(draft.jobs) if not job.release
        }
        return planned | {pick.job.machine: (pick.job.order, pick.reason) for pick in draft.picks}

    def _needs(self, draft: Draft) -> dict[str, storehouse.Need]:
        return {
            name: storehouse.Need(need[0], round(need[1] * pieces, 9), start)
            for name, (start, pieces) in draft.starts.items()
            if (need := self.material_of(self.state.orders[name]))
        }

    @abstractmethod
    def _draft(self, method: str, effort: Effort, situation: Situation) -> Draft:
        """Plans the open work, and picks what to release now."""
