"""What the dispatching cells share in a decision: what is blocked, the messages that go out, and when to look again."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import islice
from operator import attrgetter

import numpy as np

from dispatcher.cells import storehouse
from dispatcher.cells.base import Proposal
from dispatcher.cells.drafts import MOST_LISTED, OUTLOOK, Draft, Situation, listed_risks, risks
from dispatcher.cells.forecasts import SAME_INSTANT_SECONDS, Settings, State
from dispatcher.cells.shadow import ShadowingCell
from dispatcher.cells.state import Job, Order
from dispatcher.cells.wording import clock_time
from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import INFINITY, Floats
from schemas.cells import CellSettings
from schemas.errors import shown
from schemas.events import Event, OrderEvent
from schemas.messages import Alert, Blocked, Decision, Message, Plan, PlannedJob, Quote, Release
from schemas.plant import PlantSettings
from schemas.views import LotView


class DispatchingCell(ShadowingCell[Settings, State]):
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

    def orphaned_by(self, plant: PlantSettings, settings: CellSettings | None) -> str | None:
        if not self.state.orders:
            return None
        open_work = f"{len(self.state.orders)} open orders, such as {shown(next(iter(self.state.orders)))}"
        if not isinstance(settings, type(self.settings)):
            return f"it cannot be removed or change its kind while it has {open_work}"
        if plant.time_unit != self.plant.time_unit:
            return f"time_unit cannot change while it has {open_work}, whose durations are in {self.plant.time_unit}"
        for job in self.state.jobs.values():
            if job.release.machine not in settings.machines:
                return f"machine {job.release.machine!r} cannot be removed while it has release {job.release.release}"
        for order in self.state.orders.values():
            if order.part and order.part not in getattr(settings, "parts", {}):
                return f"part {order.part!r} cannot be removed while order {shown(order.order)} is open"
            if order.machines and not set(order.machines) & set(settings.machines):
                return f"machine {order.machines[0]!r} cannot be removed while order {shown(order.order)} needs it"
        return None

    def circumstances(self) -> object:
        return self.state.revision, [machine.down_since for machine in self.state.machines.values()]

    def more_may_follow(self, event_type: str) -> bool:
        return event_type == "job.finished" or super().more_may_follow(event_type)

    def lots_under_way(self) -> list[LotView]:
        return []

    def _situation(self) -> Situation:
        hours, now, machines = self.hours(), self.state.now + SAME_INSTANT_SECONDS, self.state.machines
        counted_on = {name: self.counted_on_until(hours, name) for name in machines}
        return Situation(
            hours=hours,
            hindrances={name: hindrance for name in machines if (hindrance := self.hindrance(hours, name))},
            ready=[
                name for name, machine in machines.items() if self.is_ready(machine) and self.opens(hours, name) <= now
            ],
            counted_on=counted_on,
            reliable={name for name, until in counted_on.items() if until > now},
        )

    def _plannable(
        self,
        draft: Draft,
        situation: Situation,
        orders: Iterable[Order],
        steps: Callable[[Order], Iterable[Iterable[str]]],
    ) -> list[Order]:
        """The orders that can be planned. `steps` gives the machines for each step that an order still needs."""
        plannable, hindrances = [], situation.hindrances
        for order in orders:
            left_out = order.held or order.cancelled
            if not (left_out or hindrances):
                plannable.append(order)
                continue
            if order.held and not order.cancelled:
                draft.blocked[order.order] = "on hold"
            for machines in map(list, steps(order) if hindrances and not left_out else ()):
                if all(machine in hindrances for machine in machines):
                    draft.blocked[order.order] = " and ".join(hindrances[machine][0] for machine in machines)
                    if left_out := all(hindrances[machine][1] for machine in machines):
                        break
            if not left_out:
                plannable.append(order)
        return plannable

    def _pieces_in_stock(
        self, draft: Draft, orders: Sequence[Order], work: Callable[[Order], float], step: Callable[[Order], int]
    ) -> dict[str, int]:
        """How many of each order's unreleased pieces have material. `work` is the time units that the order takes."""
        pieces, claims = {order.order: order.quantity - order.released for order in orders}, {}
        for order in orders if self.state.stock else ():
            if pieces[order.order] > 0 and (need := self.material_of(order)):
                slack = INFINITY if order.due is None else max(0.0, self.offset(order.due) - work(order))
                saving = order.penalty * max(0.0, self.settings.restock_s / self.plant.unit_seconds - slack)
                claims[order.order] = storehouse.Claim(order, *need, saving, step(order))
        for name, allowed in storehouse.share_out(self.state, claims.values()).items():
            draft.blocked[name] = storehouse.shortage(
                self.state, claims[name].material, claims[name].per_piece * pieces[name]
            )
            pieces[name] = allowed
            draft.incomplete.add(name)
        return pieces

    def _front_first(self, orders: list[Order], last_plan: Sequence[str]) -> tuple[list[Order], int]:
        """The orders, and how many at the front keep their places: the rushed, the ticketed and the frozen."""
        now, front = self.state.now, {}
        if not self.state.tickets and not self.settings.freeze:
            return orders, 0
        free = {order.order: order for order in orders if order.earliest_start is None or order.earliest_start <= now}
        for rank in ("rush", "ticket"):
            ranked = [order for order in free.values() if getattr(order, rank) is not None]
            front.update({order.order: order for order in sorted(ranked, key=attrgetter(rank))})
        frozen = islice((name for name in last_plan if name in free), self.settings.freeze)
        front.update({name: free[name] for name in frozen})
        return [*front.values(), *(order for order in orders if order.order not in front)], len(front)

    def _dues(self, orders: Sequence[Order]) -> Floats:
        """In time units from now, and infinite where there is none."""
        instants = np.array([INFINITY if order.due is None else order.due for order in orders], float)
        return np.asarray(np.round(instants - self.state.now, 6) / self.plant.unit_seconds)

    def _earliest(self, order: Order) -> float:
        return 0.0 if order.earliest_start is None else max(0.0, self.offset(order.earliest_start))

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

    @abstractmethod
    def _draft(self, method: str, effort: Effort, situation: Situation) -> Draft:
        """Plans the open work, and picks what to release now."""
