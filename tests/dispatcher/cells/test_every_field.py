"""Every event and every field of ours, in every kind of cell, has its effect or says why not.

The tests walk the event models, so a kind, an event or a field with no row in `event_rows` fails here.
"""

from typing import NamedTuple

import pytest

from dispatcher.engine import Engine
from dispatcher.registry import SETTINGS
from schemas.errors import InputError
from schemas.events import INTAKE_NOTES, JobEvent
from schemas.links import NoticeEvent
from schemas.messages import Caution, Release
from tests.support.bench import Bench, at
from tests.support.event_rows import (
    COMMON,
    EVENTS,
    KINDS,
    NEIGHBOURS,
    OFFERED,
    PEGS,
    RUNNING,
    STOREHOUSE_EVENTS,
    WAITING,
    ByKind,
)

# An order desk needs other cells around it, so test_order_desk_cell.py walks its events.
EVERY_EVENT = [(kind, name) for kind, each in SETTINGS.items() if kind != "order-desk" for name in each.events]
# The engine reads a notice's `hops`.
NOT_FOR_THE_CELL = {*INTAKE_NOTES, "hops"}
DISPATCHING = [kind for kind, name in EVERY_EVENT if name == "order.arrived"]


def fields_of(kind, event_type):
    return [name for name in SETTINGS[kind].events[event_type].model_fields if name not in NOT_FOR_THE_CELL]


EVERY_FIELD = [(kind, event, name) for kind, event in EVERY_EVENT for name in fields_of(kind, event)]
OUR_FIELDS = {name for kind, event, name in EVERY_FIELD if not issubclass(SETTINGS[kind].events[event], NoticeEvent)}


class Outcome(NamedTuple):
    # The state and the messages, without warnings, and without what merely notes that a field was sent.
    effect: tuple
    warnings: list[str]
    refusals: list[str]


def for_kind(kind, entry):
    return entry.get(kind, entry.get("others")) if isinstance(entry, ByKind) else entry


def rows_for(kind, event_type):
    return (EVENTS | STOREHOUSE_EVENTS if kind == "storehouse" else EVENTS)[event_type]


def prepared(kind, before):
    bench = Bench(f'kind = "{kind}"\nbudget_ms = 1\n{KINDS[kind]}\n{for_kind(kind, NEIGHBOURS)}', 'clock = "events"')
    for event in [("clock.tick", {"at": at(0)}), *for_kind(kind, before)]:
        bench.batch([event])
    assert (bench.refusals, bench.sent(Caution)) == ([], [])
    return bench


def without_notes(value):
    if isinstance(value, dict):
        return {
            key: without_notes(item)
            for key, item in value.items()
            if key not in ("warned", "stamps", "spellings", "questions")
        }
    return value


def outcome(bench, event_type=None, payload=None):
    bench.messages.clear()
    bench.refusals.clear()
    if event_type:
        bench.batch([(event_type, payload)])
    messages = [message for message in bench.messages if not isinstance(message, Caution)]
    warnings = [warning.reason for warning in bench.sent(Caution)]
    return Outcome((without_notes(bench.cell.save()), messages), warnings, list(bench.refusals))


def restart(bench):
    snapshot = bench.engine.snapshot()
    bench.engine = Engine("c")
    bench.engine.load(snapshot)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "event_type"), EVERY_EVENT)
def test_an_event_has_an_effect(kind, event_type):
    rows = rows_for(kind, event_type)
    bench = prepared(kind, rows.before)
    without = outcome(bench)
    with_it = outcome(bench, event_type, rows.payload)
    assert (with_it.warnings, with_it.refusals) == ([], [])
    assert with_it.effect != without.effect


def is_read(kind, event_type, name):
    """Only the intake reads a notice's `id`. Of the kinds here, only a cutter needs a date to stand in."""
    if name == "id":
        return not issubclass(SETTINGS[kind].events[event_type], NoticeEvent)
    return name != "customer_due" or kind == "priority"


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "event_type", "name"), [each for each in EVERY_FIELD if is_read(*each)])
def test_a_field_has_an_effect_or_says_why_not(kind, event_type, name):
    rows = rows_for(kind, event_type)
    row = for_kind(kind, (COMMON | rows.fields)[name])
    before = rows.before if row.before is None else row.before
    payload = rows.payload if row.payload is None else row.payload
    with_it = outcome(prepared(kind, before), event_type, payload | {name: row.value})
    if row.warns:
        assert [row.warns in reason for reason in (*with_it.warnings, *with_it.refusals)] == [True]
        return
    without = outcome(prepared(kind, before), event_type, payload | {name: row.instead})
    assert with_it.refusals + without.refusals == []
    assert with_it.effect != without.effect


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "event_type"), EVERY_EVENT)
def test_the_fields_of_other_events_are_warned_of_once_and_the_senders_own_never(kind, event_type):
    rows = rows_for(kind, event_type)
    echo = set(Release.model_fields) if issubclass(SETTINGS[kind].events[event_type], JobEvent) else set()
    own = set(fields_of(kind, event_type))
    extra = dict.fromkeys((OUR_FIELDS | echo | {"colour", *INTAKE_NOTES}) - own, "x")
    bench = prepared(kind, rows.before)
    first = outcome(bench, event_type, rows.payload | extra)
    assert first.effect == outcome(prepared(kind, rows.before), event_type, rows.payload).effect
    assert sorted(warning.partition(":")[0] for warning in first.warnings) == sorted(
        OUR_FIELDS - own - echo - {"reason"}
    )
    restart(bench)
    bench.arrived.clear()
    assert not set(outcome(bench, event_type, rows.payload | extra).warnings) & set(first.warnings)


UNUSABLE = {
    "quantity": ["ten", -1, 2.5, {}],
    "step": [[1], "weld", 20],
    "lot": ["L-7", 0, 4711],
    "final": ["perhaps"],
    "worker": [[1], "nobody"],
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", DISPATCHING)
@pytest.mark.parametrize("job", [{"release": "c-1"}, {"machine": "m"}, {"order": "A"}], ids=lambda job: next(iter(job)))
@pytest.mark.parametrize(("event_type", "before"), [("job.started", OFFERED), ("job.finished", RUNNING)])
def test_a_report_is_booked_without_a_newer_field_that_cannot_be_used(kind, job, event_type, before):
    plain = outcome(prepared(kind, before), event_type, job)
    for name in SETTINGS[kind].events[event_type].forgiven:
        for value in UNUSABLE[name]:
            spoilt = outcome(prepared(kind, before), event_type, job | {name: value})
            assert [warning.partition(":")[0] for warning in spoilt.warnings] == [name], value
            assert (spoilt.effect, spoilt.refusals) == (plain.effect, []), value


@pytest.mark.parametrize(
    ("name", "value"),
    [("quantity", "ten"), ("quantity", -1), ("quantity", 0), ("quantity", 1e11), ("part", ["peg"]), ("part", "nail")],
)
def test_a_change_at_a_cutter_is_made_without_a_newer_field_that_cannot_be_used(name, value):
    change = {"order": "A", "due": at(9)}
    spoilt = outcome(prepared("priority", WAITING), "order.changed", change | {name: value})
    assert [warning.partition(":")[0] for warning in spoilt.warnings] == [name]
    assert spoilt.effect == outcome(prepared("priority", WAITING), "order.changed", change).effect


@pytest.mark.parametrize(
    ("event_type", "payload"),
    [
        ("order.changed", {"order": "A", "quantity": "ten"}),
        ("job.paused", {"machine": "m", "quantity": "ten"}),
        ("job.finished", {"machine": "m", "quantity": "ten", "scrap": "two"}),
    ],
)
def test_what_the_last_release_would_not_take_is_rejected_for_its_fault(event_type, payload):
    with pytest.raises(InputError, match="quantity: must be a number"):
        prepared("priority", RUNNING).batch([(event_type, payload)])


@pytest.mark.parametrize(
    ("kind", "event_type", "payload", "warning"),
    [
        ("priority", "order.arrived", PEGS | {"part": "pin", "material_quantity": 3}, "has no material"),
        ("priority", "order.arrived", PEGS | {"part": "Peg", "duration": 3}, "only by case"),
        ("conwip", "order.arrived", PEGS | {"due": None, "penalty": 3}, "has no due date"),
        ("conwip", "machine.ready", {"machine": "n"}, "only the first machine"),
    ],
)
def test_what_lacks_its_counterpart_says_so(kind, event_type, payload, warning):
    assert [warning in reason for reason in outcome(prepared(kind, []), event_type, payload).warnings] == [True]
