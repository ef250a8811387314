"""Turns a planner's draft into a decision and its messages."""

from dataclasses import replace

from dispatcher.cells.cell import Progress, Proposal
from dispatcher.cells.chances import Standing, standing_of
from dispatcher.cells.checkpoints import Checkpoint, carry_on
from dispatcher.cells.claim_terms import changed_forecasts, changed_terms
from dispatcher.cells.drafts import MOST_LISTED, OUTLOOK, Draft, Pick
from dispatcher.cells.forecasts import own_date_trials, sightings
from dispatcher.cells.kinds import KindParts
from dispatcher.cells.link_notices import link_notices
from dispatcher.cells.needs import needs_of
from dispatcher.cells.promises import Start, kept, start_of_search
from dispatcher.cells.quotes import commitments
from dispatcher.cells.situation import Situation
from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import INFINITY
from dispatcher.floor.alerts import silences
from dispatcher.floor.clock import SAME_INSTANT_SECONDS
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import OrderT
from dispatcher.floor.protocols import Catalogue
from dispatcher.floor.stock import Use
from dispatcher.floor.storehouse import Need
from schemas.messages import COMPILING, Blocked, Decision, Notice, Plan, PlannedJob, Release

# A runner-up's cost of this share of a promise's weight may come from a broken promise.
_NOTICEABLE_SHARE = 0.01
_SHARED_WITH_A_RELEASE = [name for name in PlannedJob.__slots__ if name not in ("start", "end", "release")]


def propose(
    floor: Floor[OrderT],
    kind: KindParts[OrderT],
    progress: Progress,
    method: str,
    effort: Effort,
    failure: str | None,
    checkpoint: Checkpoint = carry_on,
) -> Proposal:
    awaits_solver = failure == COMPILING
    has_failed = failure is not None and not awaits_solver
    # A rule that stands in for a failed search must not fail in the same way.
    start = Start(progress.memory) if has_failed else start_of_search(floor, kind, progress, by_rule=awaits_solver)
    bound = commitments(floor, kind, progress, start.promised, start.aims)
    situation = Situation(floor, kind.bookkeeping, start.memory, bound, checkpoint)
    draft = kind.planner.draft(situation, method, effort)
    situation.note_hindered_jobs(draft)
    advice = {}
    if floor.plant.shadow:
        advice = _advice(draft)
        draft.picks = []
        draft.starts = {}
    cause = "The search failed" if has_failed else COMPILING.capitalize()
    excuse = f" {cause}, so the {method.upper()} rule decided." if failure else ""
    picks = {floor.release_ids.upcoming(number): pick for number, pick in enumerate(draft.picks, 1)}
    jobs = _listed_jobs(draft, picks)
    requests = floor.storehouse.due(_needs(situation, kind.catalogue, draft), floor.clock.now)
    silent = silences(floor, situation.forecast, kind.reports_due(situation), [pick.job for pick in draft.picks])
    record = progress.track_record
    # A brief draft may have only some of the orders.
    standing = None if effort.brief else standing_of(floor, draft.ends, start.aims)
    trials = start.trials | (own_date_trials(floor, kind, record, draft, start.trials) if standing else {})
    decision = Decision(
        cell=floor.cell,
        at=floor.clock.now,
        method=draft.method,
        objective=round(draft.objective, 6),
        objective_name=draft.objective_name,
        wake_at=_wake_at(situation, draft, requests=requests.later, alerts=silent.later),
        number=progress.decisions + 1,
        seed=effort.seed,
        rounds=effort.spent,
        fallback=failure,
        brief=effort.brief,
        releases=[
            _release(floor, release, pick.job, _reason(situation, pick) + excuse) for release, pick in picks.items()
        ],
        runners_up={release: pick.runner_up for release, pick in picks.items() if pick.runner_up},
        storehouse=requests.messages,
        alerts=silent.alerts,
        advice=advice,
        outlook=jobs[:OUTLOOK] if picks else [],
        memory=draft.memory,
        # A date that the rule misses is not given up, since the solver may yet keep it.
        promised=kept(floor, start.promised, draft, brief=effort.brief or awaits_solver) or None,
        aims=start.new_aims or None,
        trials=trials or None,
        claim_terms=None if effort.brief else changed_terms(situation, draft) or None,
        stock_forecasts=None if effort.brief else changed_forecasts(situation, draft) or None,
        sightings=sightings(record, standing, progress.decisions) or None if standing else None,
        notices=_link_notices(situation, draft, progress.decisions + 1, effort.brief) or None,
    )
    return Proposal(decision, _plan(floor, progress, draft, decision, jobs, standing) if standing else None)


def _link_notices(situation: Situation[OrderT], draft: Draft, version: int, brief: bool) -> list[Notice]:
    floor = situation.floor
    if not floor.links:
        return []
    # The full decision that follows a brief one works the dates out.
    wanted = {} if brief else needs_of(situation, draft)
    return link_notices(floor, draft, wanted, version, brief)


def _reason(situation: Situation[OrderT], pick: Pick) -> str:
    rival = pick.runner_up
    if situation.firm and rival and abs(rival.extra_cost) >= _NOTICEABLE_SHARE * situation.promise_weight:
        return f"{pick.reason} In the costs, missing a quoted date outweighs any penalty."
    if rival and rival.extra_cost and situation.aims.keys() & {pick.job.order, rival.order}:
        return f"{pick.reason} In the costs, a promised order is due early and weighs more."
    return pick.reason


def _release(floor: Floor[OrderT], release: str, job: PlannedJob, reason: str) -> Release:
    return Release(
        cell=floor.cell,
        release=release,
        at=floor.clock.now,
        planned_start=job.start,
        planned_end=job.end,
        reason=reason,
        info=floor.book.open[job.order].info,
        **{name: getattr(job, name) for name in _SHARED_WITH_A_RELEASE},
    )


def _listed_jobs(draft: Draft, picks: dict[str, Pick]) -> list[PlannedJob]:
    """The plan's first jobs, with the ids of those that go out now."""
    release_of = {id(pick.job): release for release, pick in picks.items()}
    listed = draft.jobs[: draft.listed]
    return [replace(job, release=release_of[id(job)]) if id(job) in release_of else job for job in listed]


def _plan(
    floor: Floor[OrderT],
    progress: Progress,
    draft: Draft,
    decision: Decision,
    jobs: list[PlannedJob],
    standing: Standing,
) -> Plan:
    late = draft.late(floor.book.open, floor.clock.unit_seconds)
    chances = progress.track_record.odds.chances(standing)
    risks = late + draft.likely_late(floor.book.open, chances)
    return Plan(
        cell=decision.cell,
        at=decision.at,
        method=decision.method,
        objective=decision.objective,
        objective_name=decision.objective_name,
        wake_at=decision.wake_at,
        decision=decision.number,
        last_event=progress.last_event,
        expected_penalty=round(sum(each.penalty for each in late), 6),
        open_orders=len(floor.book.open),
        sequence=draft.sequence,
        jobs=jobs,
        job_count=len(draft.jobs) + draft.unlisted,
        at_risk=draft.at_risk(risks, chances),
        at_risk_count=len(risks),
        blocked=[Blocked(order=name, reason=why) for name, why in list(draft.blocked.items())[:MOST_LISTED]],
        blocked_count=len(draft.blocked),
        totals=floor.book.totals,
        cards=draft.cards,
        cards_in_use=draft.cards_in_use,
        kits=draft.kits,
    )


def _advice(draft: Draft) -> dict[str, tuple[str, str]]:
    planned = {job.machine: (job.order, "it was next in the plan") for job in reversed(draft.jobs) if not job.release}
    return planned | {pick.job.machine: (pick.job.order, pick.reason) for pick in draft.picks}


def _needs(situation: Situation[OrderT], catalogue: Catalogue[OrderT], draft: Draft) -> dict[str, Need]:
    """The storehouse is not asked for what it has yet to receive."""
    floor = situation.floor
    needs = {}
    for name, (start, pieces) in draft.starts.items():
        order = floor.book.open[name]
        if name not in situation.awaited and (per_piece := catalogue.material_of(order)) and pieces > order.supplied:
            needs[name] = Need(Use(per_piece.material, round(per_piece.amount * (pieces - order.supplied), 9)), start)
    return needs


def _wake_at(situation: Situation[OrderT], draft: Draft, requests: list[float], alerts: list[float]) -> float | None:
    """When to look again if no event comes. `requests` and `alerts` are the instants at which those fall due."""
    floor = situation.floor
    now = floor.clock.now
    machines = floor.machines.by_name
    openings = [
        *(situation.forecast.opens(name) for name in machines if name not in situation.hindrances),
        *(order.earliest_start for order in floor.book.open.values() if order.earliest_start is not None),
    ]
    ends = [*situation.counted_on.values(), *(pick.job.end + floor.settings.grace_s for pick in draft.picks)]
    # A request for work that merely slides along with the clock can wait for the next event.
    settled_until = max(time for time in (now, *openings, *ends) if time < INFINITY)
    times = [*alerts, *draft.wake_times, *(time for time in requests if time <= settled_until)]
    times += floor.links.transfers_end(situation.followers, floor.clock.unit_seconds)
    # From then on a delivery is overdue.
    times += [each.arrives for deliveries in floor.stock.deliveries.expected.values() for each in deliveries]
    picked = {pick.job.machine for pick in draft.picks}
    one_is_left_idle = any(machine.ready and name not in picked for name, machine in machines.items())
    if one_is_left_idle and draft.sequence:
        times += [*openings, *ends] if len(machines) > 1 else openings
    return min((time for time in times if now + SAME_INSTANT_SECONDS < time < INFINITY), default=None)
