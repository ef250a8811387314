import json
import subprocess
import time

import pytest

from adapters.files.plant_file import read_plant
from adapters.journal.intake import Incoming, Intake
from adapters.store.database import Store
from schemas.errors import InputError
from schemas.mappings import merged_filters
from tests.support.bench import START, plant_of
from tests.support.processes import CUTTER, DISPATCHER, ROOT, dispatcher, json_lines, until

EXAMPLES = ROOT / "config/mappings"


def mapped(plant, *messages):
    plant = read_plant(EXAMPLES / plant).plant if isinstance(plant, str) else plant
    with Store.create(None, durable=False) as store, store.transaction():
        for topic, data in messages:
            Intake(store, plant).admit(
                [Incoming(topic, (data if isinstance(data, str) else json.dumps(data)).encode(), START)]
            )
        return [
            (row["type"], row["reason"] or json.loads(row["payload"])) for row in store.rows("SELECT * FROM events")
        ]


def replayed(name, *messages):
    log = "\n".join(
        json.dumps({"topic": t, "payload": p, "received": START + 60 * n}) for n, (t, p) in enumerate(messages)
    )
    return json_lines(dispatcher("replay", "-", "--config", EXAMPLES / name, "--json", input=log).stdout)


def kepware(*tags):
    return "iotgateway", {
        "timestamp": 1,
        "values": [{"id": tag, "v": value, "q": good, "t": 1} for tag, value, good in tags],
    }


def test_kepware_matches_by_id_ignores_bad_quality_and_acts_on_edges():
    state, other = "Hall.Jet.State", ("Hall.Saw.State", 9, True)
    events = mapped(
        "kepware.toml",
        kepware(other, (state, 3, True)),
        kepware((state, 3, True), other),
        kepware((state, 0, False), ("Store.Rack1.Sheets", 0, False)),
        kepware((state, 3.0, True), ("Store.Rack2.Sheets", 40, True)),
        kepware((state, 1, True), (state, 3, True)),
        ("iotgateway", "garbage"),
    )
    assert [name for name, _ in events[:4]] == ["machine.ready", "stock.changed", "job.started", "machine.ready"]
    assert events[1][1] == {"material": "brass", "quantity": 40, "at": 1}
    assert events[4][1] == "mappings[0]: payload: values must be a list"


def test_siemens_edge():
    topic, ts = "ie/d/j/simatic/v1/s7c1/dp/r/jet-cutter/default", "2026-03-02T06:00:00.1234567Z"
    readings = [(True, 0), (True, 1), (True, 3), (True, 2), (False, 3), (True, None)]
    events = mapped(
        "siemens-edge.toml",
        *((topic, {"seq": 1, "vals": [{"id": "101", "val": v, "ts": ts, "qc": qc}]}) for v, qc in readings),
    )
    assert events == [("machine.ready", {"machine": "jet-cutter", "at": ts})] * 2


@pytest.mark.slow
def test_umh_work_orders_take_their_duration_from_the_part_and_their_due_date_from_the_lead_time():
    topic, order = "umh/v1/acme/hall-1/jet-cutter/_analytics/work-order/", {"external_work_order_id": "1234"}
    create = {**order, "product": {"external_product_id": "5678"}, "quantity": 100, "status": 0}
    lines = replayed(
        "umh.toml",
        *[(topic + "create", create)] * 2,
        ("plant/cutting/event/machine.ready", {"machine": "jet-cutter"}),
        (topic + "start", {**order, "start_time": "2026-03-02T06:03:00Z"}),
        (topic + "stop", {**order, "end_time": "2026-03-02T06:04:00Z"}),
    )
    (release,) = [line["payload"] for line in lines if "/release/" in line["topic"]]
    assert (release["order"], release["duration"], "due Wed 4 Mar 06:00" in release["reason"]) == ("1234", 54, True)
    assert lines[-1]["payload"]["totals"]["finished"] == 1
    assert not [line for line in lines if line["topic"].endswith("rejected")]


@pytest.mark.slow
def test_an_isa_95_job_order():
    needs = [("material consumed", "steel", "2.5"), ("material produced", "bracket", "50")]
    job = {
        "JobOrderID": "J-1",
        "StartTime": "2026-03-02T06:02:00Z",
        "EndTime": "2026-03-02T06:12:00Z",
        "Priority": 30,
        "MaterialRequirements": [
            {"MaterialUse": use, "MaterialDefinitionID": name, "Quantity": n} for use, name, n in needs
        ],
    }
    request, plan = (
        line["payload"]
        for line in replayed("isa95.toml", ("mes/cutting/job-orders", job), ("mes/other/job-orders", job))
    )
    assert (request["material"], request["quantity"], plan["jobs"][0]["start"]) == ("steel", 2.5, job["StartTime"])
    assert plan["expected_penalty"] == 30


@pytest.mark.parametrize(
    ("payload", "count"), [("true", 1), ("1", 1), ("READY", 1), ('"ready"', 1), ("false", 0), ("0", 0)]
)
def test_node_red(payload, count):
    assert (
        mapped("node-red.toml", ("hall/jet-cutter/ready", payload))
        == [("machine.ready", {"machine": "jet-cutter"})] * count
    )


def test_scales_units_tables_and_defaults():
    get = """[mappings.get]
order = "no"
duration = { path = "ms", scale = 2, unit = "ms" }
due = "by"
penalty = { path = "class", table = { a = 5 } }
revenue = { path = "x", default = 7 }
"""
    plant = plant_of(f'{CUTTER}[[mappings]]\ntopic = "erp/#"\ncell = "cutting"\nevent = "order.arrived"\n{get}')
    good, bad = mapped(plant, *(("erp/a/b", {"no": n, "ms": 1500, "by": 0, "class": c}) for n, c in enumerate("AZ")))
    assert good[1] == {"order": 0, "duration": "3000.000000 ms", "due": 0, "penalty": 5, "revenue": 7}
    assert bad[1] == "mappings[0]: penalty: 'Z' is not in its table"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("a/{m}", "a/x{m}"), "must each be a whole level"),
        (('= "{m}"', '= "{n}"'), "unknown capture 'n'"),
        (("machine.ready", "machine.redy"), r"mappings\[0\]: unknown event type 'machine.redy'; did you mean"),
        (("set.machine", "set.machin"), "unknown field 'machin'; did you mean 'machine'"),
        (('cell = "cutting"', 'cell = "cuting"'), "did you mean 'cutting'"),
        (("event =", 'where = "a =="\nevent ='), "is not valid JMESPath"),
    ],
)
def test_mistakes(change, message):
    mapping = '[[mappings]]\ntopic = "a/{m}"\ncell = "cutting"\nevent = "machine.ready"\nset.machine = "{m}"'
    with pytest.raises(InputError, match=message):
        plant_of(CUTTER + mapping.replace(*change))


def test_overlapping_filters_are_merged():
    assert merged_filters(["a/+/c", "x/y", "a/b/+", "x/y", "x", "q/r/s", "q/#"]) == ["a/+/+", "x/y", "x", "q/#"]


def test_check_says_what_a_message_would_become_or_why_nothing():
    def check(topic, payload, code=0):
        return dispatcher("check", "--config", EXAMPLES / "kepware.toml", "--message", topic, payload, code=code).stdout

    assert "quality is bad" in check("iotgateway", json.dumps(kepware(("Hall.Jet.State", 3, False))[1]))
    assert "no mapping" in check("other", "1")
    assert "unknown machine 'saw'" in check("plant/cutting/event/machine.ready", '{"machine": "saw"}', code=2)


def test_live_with_an_edge_across_a_restart_an_output_and_a_recording(site):
    text = (EXAMPLES / "kepware.toml").read_text().replace("plc/{machine}/", "plant/{machine}/")
    site.configure(text)
    site.start()
    recording = site.folder / "recorded.jsonl"
    with recording.open("w") as file:
        recorder = subprocess.Popen(
            [DISPATCHER, "record", "--config", site.config], stdout=file, stderr=subprocess.PIPE
        )
    site.processes.append(recorder)
    assert b"recording" in recorder.stderr.readline()
    for name in "ab":
        dispatcher(
            "send",
            "cutting",
            "order.arrived",
            f"order={name}",
            "duration=5",
            f'{{"due": {time.time()}}}',
            "--config",
            site.config,
        )
    assert (
        "duration: must be"
        in dispatcher(
            "send", "cutting", "order.arrived", "order=c", "duration=x", "--config", site.config, code=2
        ).stderr
    )

    def report(state):
        site.floor.client.publish(
            "iotgateway", json.dumps(kepware(("Hall.Jet.State", state, True))[1]), qos=1
        ).wait_for_publish()

    report(3)
    assert site.floor.nth("next-job", 1) == {"JobId": "cutting-1", "OrderNo": "a", "Minutes": 5}
    site.stop()
    site.start()
    for state in (3, 1, 1, 3, 3):
        report(state)
    site.floor.release(2)
    site.stop()
    assert site.query("SELECT count(*) FROM events WHERE raw_topic = 'iotgateway' AND raw_payload LIKE '%Jet%'") == [
        (3,)
    ]
    dispatcher("verify", site.database)
    until(lambda: len(recording.read_text().splitlines()) == 8)
    for log in (recording.read_text(), dispatcher("export", site.database).stdout):
        lines = json_lines(dispatcher("replay", "-", "--config", site.config, "--json", input=log).stdout)
        assert [line["payload"]["OrderNo"] for line in lines if line["topic"].endswith("next-job")] == ["a", "b"]


@pytest.mark.slow
def test_a_umh_start_of_another_order_is_booked():
    topic = "umh/v1/acme/hall-1/jet-cutter/_analytics/work-order/"
    create = {"product": {"external_product_id": "5678"}, "quantity": 100}
    lines = replayed(
        "umh.toml",
        (topic + "create", {**create, "external_work_order_id": "1"}),
        ("plant/cutting/event/machine.ready", {"machine": "jet-cutter"}),
        (topic + "create", {**create, "external_work_order_id": "2"}),
        (topic + "start", {"external_work_order_id": "2", "start_time": "2026-03-02T06:03:00Z"}),
    )
    told = {line["topic"].split("/")[2]: line["payload"].get("order") for line in lines}
    assert (told["withdrawn"], told["booking"], "rejected" in told) == ("1", "2", False)
