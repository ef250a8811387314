"""What is accepted and what is rejected, through the real intake, engine and store."""

import contextlib
import json
import resource

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abc_dispatcher
from adapters.files.job_shop_text import parse_job_shop
from adapters.files.plant_file import read_plant
from adapters.files.problems import parse_problem, read_problem
from adapters.journal.export import export_lines
from adapters.journal.intake import Incoming, Intake
from adapters.journal.recorder import Recorder
from adapters.store.database import Store
from dispatcher.engine import configured, counted
from dispatcher.registry import SETTINGS
from schemas.errors import InputError
from schemas.messages import Rejected
from schemas.plant import Plant
from schemas.times import to_duration, to_instant, to_text
from tests.support.bench import START, Bench, at, plant_of
from tests.support.processes import ROOT, dispatcher

PLANT = plant_of((ROOT / "config/plant.toml").read_text().replace('# timezone = "UTC"', 'timezone = "Europe/Warsaw"'))
NOON = 1772452800


def feed(cell, *messages):
    """Returns the cell's floor, the reasons for rejections, and the journal as a log."""
    with Store.create(None, durable=False) as store:
        intake = Intake(store, PLANT)
        with store.transaction():
            intake.journal_own_event(cell, configured(PLANT, cell), START)
            sent = intake.admit(Incoming(PLANT.event_topic(cell, name), payload, START) for name, payload in messages)
        recorder = Recorder(store, cell, lambda: PLANT)
        outcome = recorder.step(recorder.pending(), counted)
        assert [each.decision.fallback for each in outcome.decisions if each.decision.fallback] == []
        answers = [*sent.rejections, *recorder.commit(outcome)]
        return (
            recorder.engine.cell.floor,
            [each.reason for each in answers if isinstance(each, Rejected)],
            list(export_lines(store)),
        )


def order(**fields):
    return json.dumps({"order": "7", "duration": 90, "due": NOON, **fields}).encode()


@pytest.mark.parametrize(
    "payload",
    [
        b"\xef\xbb\xbf" + order(),
        order().decode().encode("utf-16"),
        order() + b"\0\0\0",
        b"[" + order() + b"]",
        *(order(order=name) for name in (7, 7.0, " 7 ")),
        *(order(duration=time) for time in ("90", "5400 s", "1.5h", "1 h 30 min", "PT1H30M", "PT1,5H", "01:30:00")),
        *(order(due=time) for time in (str(NOON), NOON * 10**3, NOON * 10**6, NOON * 10**9)),
        *(order(due=f"2026-03-02{time}") for time in ("T13:00:00", " 13:00", "T12:00:00.0000000Z", "t07:00:00-05:00")),
        order(penalty=None, colour="red"),
    ],
)
def test_accepted(payload):
    floor, reasons, _ = feed("cutting", ("order.arrived", payload), ("machine.ready", b""))
    assert (reasons, [(each.order, each.duration, each.due) for each in floor.book.open.values()]) == (
        [],
        [("7", 90, NOON)],
    )


@pytest.mark.parametrize(
    ("event_type", "payload", "reason"),
    [
        ("order.arrived", b'{"order": ', "payload: not valid JSON"),
        ("order.arrived", b'{"order": "\xe9"}', "payload: not valid UTF-8"),
        ("order.arrived", b"7", "payload: must be a JSON object"),
        ("order.arrived", b"[" * 100_000, "payload: nested more than 32"),
        ("order.arrived", order(extra=json.loads("[" * 40 + "]" * 40)), "payload: nested more than 32"),
        ("order.arrived", b"1" * 5000, "payload: not valid JSON: a number has too many digits"),
        ("order.arrived", order(note="x" * 2**20), "payload: 1048"),
        ("order.arrived", b"[" + b"{}," * 6000 + b"{}]", "payload: 6001 events is over the limit"),
        ("order.arrived", order(penalty=float("nan")), "penalty: must be a finite number"),
        ("order.arrived", order(penalty="inf"), "penalty: must be a finite number"),
        ("order.arrived", order(penalty=True), "penalty: must be a number"),
        ("order.arrived", order(penalty=-1), "penalty: must be greater than or equal to 0"),
        ("order.arrived", order(duration=1e11), "duration: must be between zero and ten years"),
        ("order.arrived", order(duration="P1M"), "duration: must be a duration"),
        ("order.arrived", order(due=1e30), "due: 1e+30 is not an epoch time"),
        ("order.arrived", order(due="02/03/2026"), "due: must be a time such as"),
        ("order.arrived", order(order=" "), "order: is required"),
        ("order.arrived", order(order="a\nb"), "order: must not contain control characters"),
        ("order.arrived", order(order="\ud800"), "order: must not contain control characters"),
        ("order.arrived", order(machines=["#"]), "machines: unknown machine '#'"),
        ("order.changed", b'{"order": 1, "colour": 2}', "nothing to change"),
        ("machine.ready", b'{"machine": "jet-cutter/x"}', "machine: unknown machine"),
        ("machine.redy", b"{}", "topic: unknown event type 'machine.redy'; did you mean 'machine.ready'?"),
        ("configured", b'{"plant": {}, "cell": {}}', "topic: unknown event type"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_rejected_and_journalled(event_type, payload, reason):
    floor, reasons, log = feed("cutting", (event_type, payload))
    assert (reasons[0][: len(reason)], floor.book.open, len(log)) == (reason, {}, 1)


@pytest.mark.parametrize("wrong", [0, at(365 * 1440)])
def test_a_device_clock_that_says_1970_or_next_year_is_not_believed(wrong):
    bench = Bench('kind = "priority"\nmachines = ["jet"]')
    bench.batch([("order.arrived", json.loads(order(at=wrong))), ("machine.ready", {"machine": "jet", "at": wrong})])
    bench.send("job.finished", 90, machine="jet", at=wrong)
    assert (bench.plan.at, bench.plan.totals.flow_time) == (at(90), 90)


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_files_read_the_same_however_they_were_saved(tmp_path, encoding, line_end):
    def saved(name, *arguments):
        text = (ROOT / "examples" / name).read_text().replace("jet-cutter", "Säge")
        path = tmp_path / f"{len(arguments)}{name}"
        path.write_bytes(text.replace("\n", line_end).encode(encoding) if arguments else text.encode())
        return path

    assert read_problem(saved("paper-orders.json", 1)) == read_problem(saved("paper-orders.json"))
    assert read_plant(saved("paper.toml", 1)).plant == read_plant(saved("paper.toml")).plant
    odd, clean = (
        list(abc_dispatcher.replay(saved("paper-orders.jsonl", *flag), saved("paper.toml"))) for flag in ([1], [])
    )
    assert odd == clean


def test_a_log_whose_last_line_is_cut_off_replays_up_to_there():
    log = (ROOT / "examples/paper-orders.jsonl").read_text()[:-20]
    done = dispatcher("replay", "-", "--config", ROOT / "examples/paper.toml", input=log)
    assert ("876.7" in done.stdout, "is cut off" in done.stderr) == (True, True)


@pytest.mark.parametrize(
    "text",
    [
        "999999999 5\n",
        "[" * 10**6,
        json.dumps({"kind": "priority", "orders": [{"order": n, "duration": 1, "due": 1} for n in range(20_001)]}),
        json.dumps({"kind": "conwip", "machines": ["m"], "parts": {"p": {"times": [1]}}, "demand": {"p": 10**11}}),
        json.dumps(
            {"kind": "lot-streaming", "machines": ["m"], "parts": {"p": {"route": [{"m": 1}]}}, "demand": {"p": 10**11}}
        ),
    ],
    ids=range(5),
)
def test_problems_over_the_limits_are_refused_under_a_memory_cap(text):
    dispatcher(
        "solve", "-", input=text, code=2, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (2**29,) * 2)
    )


ATOMS = st.one_of(
    st.sampled_from(
        [None, True, 0, 1, 5, -1, 1e12, 5e6, 1e-300, NOON, "9999-12-31", "0001-01-01T00:00:00+14:00", "auto"]
    ),
    st.sampled_from(["P1", "top", "M1", "jet-cutter", "cutting-1", "line-a-1", "shells-1", "a", "PT5M"]),
    st.floats(),
    st.integers(),
    st.text(max_size=8),
)
VALUES = st.recursive(
    ATOMS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=4,
)
SOUND = {"order": "a", "duration": 5, "due": NOON, "quantity": 2, "material": "a"}
OWN = {
    "cutting": {"machine": "jet-cutter"},
    "line-a": {"machine": "M1", "part": "P1"},
    "shells": {"machine": "M1", "part": "top"},
}


@pytest.mark.slow
@pytest.mark.parametrize("cell", OWN)
@given(st.data())
def test_fuzzed_events_never_break_a_cell(cell, data):
    models, messages = PLANT.cells[cell].events, []
    for name in ["order.arrived", *data.draw(st.lists(st.sampled_from(sorted(models)), max_size=6)), "machine.ready"]:
        changes = data.draw(
            st.dictionaries(st.sampled_from(sorted(models[name].model_fields)), ATOMS | VALUES, max_size=2)
        )
        messages.append((name, json.dumps({**SOUND, **OWN[cell], **changes}).encode()))
    _, reasons, log = feed(cell, *messages, ("order.held", data.draw(st.binary())))
    assert [reason for reason in reasons if "dispatcher failed" in reason] == []
    assert all(json.loads(line)["topic"].startswith(f"plant/{cell}/") for line in log)


def mutated(data, document):
    """The document with one value, at any depth, replaced."""
    if not isinstance(document, dict | list) or not document or data.draw(st.integers(0, 5)) == 0:
        return data.draw(VALUES)
    key = data.draw(st.sampled_from(list(document) if isinstance(document, dict) else range(len(document))))
    copy = document.copy()
    copy[key] = mutated(data, document[key])
    return copy


@settings(max_examples=settings.default.max_examples * 3)
@given(st.data())
def test_fuzzed_plant_and_problem_files_are_read_or_refused_in_words(data):
    plant = mutated(data, PLANT.model_dump(mode="json", exclude_none=True))
    problem = mutated(data, json.loads(data.draw(st.sampled_from(sorted(ROOT.glob("examples/*.json")))).read_text()))
    with contextlib.suppress(InputError):
        assert Plant.parse(plant if isinstance(plant, dict) else {}, SETTINGS).cells
    with contextlib.suppress(InputError):
        assert parse_problem(problem).kind == problem["kind"]
    with contextlib.suppress(InputError):
        assert parse_problem(parse_job_shop(data.draw(st.text("012 \n.-#", max_size=30)))).demand


@given(ATOMS | st.from_regex(r"P?T?\d{1,3}[.,:]?\d{0,2} ?[smhdw]?", fullmatch=True))
def test_fuzzed_times_are_refused_or_survive_a_trip_through_text(value):
    with contextlib.suppress(ValueError):
        assert to_duration(value, 60) >= 0
    try:
        instant = to_instant(value)
    except ValueError:
        return
    assert to_instant(to_text(instant)) == instant


@pytest.mark.parametrize("text", ["", " \r\n", "\ufeff# nothing yet\n"])
def test_an_empty_problem_file_is_called_empty(tmp_path, text):
    (tmp_path / "shop.txt").write_text(text)
    with pytest.raises(InputError, match=r"shop\.txt: is empty"):
        read_problem(tmp_path / "shop.txt")
