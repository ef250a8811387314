"""The forecasts that a decision puts on record, for `track_record.py` to judge."""

from collections.abc import Mapping

from dispatcher.cells.chances import Standing
from dispatcher.cells.drafts import Draft
from dispatcher.cells.kinds import KindParts
from dispatcher.cells.lead_times import LeadTime
from dispatcher.cells.track_record import TrackRecord
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import OrderT
from schemas.messages import Trial

# About so many orders are noted by each decision, in turn.
_SIGHTINGS = 4
# Orders that are imported together share one fate, so a few stand for all.
_MOST_TRIALS = 16


def own_date_trials(
    floor: Floor[OrderT], kind: KindParts[OrderT], record: TrackRecord, draft: Draft, taken: Mapping[str, Trial]
) -> dict[str, Trial]:
    """What the new orders that did not take a promise would have been promised."""
    orders = floor.book.open
    new = [name for name, watch in record.watched.items() if watch.is_new and name in orders and name not in taken]
    dates_count = bool(new) and any(order.due is not None for order in orders.values())
    margin = record.margins.general
    trials = {}
    for name in new[:: 1 + len(new) // _MOST_TRIALS]:
        order = orders[name]
        if (end := draft.end_of(name)) is not None and not order.cancelled:
            promise = LeadTime(floor, kind.bookkeeping, order, end).promise(margin)
            had_time = dates_count if order.due is None else order.due > promise + 1.0
            trials[name] = Trial(promise=promise, margin=margin, had_time=had_time)
    return trials


def sightings(record: TrackRecord, standing: Standing, decision: int) -> dict[str, int]:
    places = [place for place, name in enumerate(standing.orders) if name in record.watched]
    places.sort(key=standing.orders.__getitem__)
    stride = max(1, len(places) // _SIGHTINGS)
    return {standing.orders[place]: int(standing.bands[place]) for place in places[decision % stride :: stride]}
