"""The only module here that imports the dispatcher's insides. When those move, mend it, and leave the pins alone."""

import json
from datetime import datetime

from click.testing import CliRunner

from adapters.cli import cli
from adapters.files.plant_file import read_plant
from adapters.journal.intake import Incoming, Intake
from adapters.journal.recorder import Recorder, rebuild
from adapters.store.database import Store
from adapters.store.envelopes import envelopes
from dispatcher.engine import configured, counted, event_json
from dispatcher.registry import SETTINGS, SOLVER_VERSION
from schemas.views import CellView, DaemonView
from tests.released.pins import differences, json_lines, query

SAME_SOLVERS = SOLVER_VERSION == 1
# What `describe.interface` cannot reach from outside.
INSIDES = {"cli": cli, "settings": SETTINGS, "views": {"cell": CellView, "status": DaemonView}}

# What the release wrote for a field that was never set. A state may leave out a field that has this value.
_DEFAULTS = {
    "orders": {
        **dict.fromkeys(["due", "earliest_start", "material", "machines", "rush", "ticket", "stamps"]),
        **dict.fromkeys(["revenue", "duration", "released", "finished", "lost", "lots", "wave", "overtaken"], 0),
        **dict.fromkeys(["penalty", "material_quantity", "quantity"], 1),
        **dict.fromkeys(["held", "cancelled"], False),
        "part": "",
    },
    "jobs": {**dict.fromkeys(["started", "moved_on", "took", "replaced_setup", "ready_at"]), "alerted": False},
    "machines": {
        **dict.fromkeys(["job", "idle_since", "setup_for", "down_since", "down_until", "reported"]),
        **dict.fromkeys(["ready", "owes_finish"], False),
        "outages": [],
    },
    "stock": {"at": None},
    "lots": {"steps_released": 0, "job": None},
}
_RELEASE_DEFAULTS = dict.fromkeys(["part", "card", "setup", "quantity", "lot", "step"])
# Tables by name, in which an added key is an order, a job or the like that was not there, and not a new field.
_TABLES = (*_DEFAULTS, "requests", "early", "closed", "withdrawn", "advice", "loose", "kits", "stamps", "places")
_CELL_DEFAULTS = {
    **dict.fromkeys(["latest_at", "last_event", "wake_at", "memory", "last_order"]),
    **dict.fromkeys(["decisions", "releases", "revision", "tickets"], 0),
    **{name: [] for name in ("arrivals", "cleared", "absent")},
    **{name: {} for name in _TABLES},
}


def _is_default(place, value):
    match place:
        case ("state", name):
            defaults = _CELL_DEFAULTS
        case ("state", table, _, name):
            defaults = _DEFAULTS.get(table, {})
        case ("state", "jobs", _, "release", name) | ("state", "withdrawn", _, 0, name):
            defaults = _RELEASE_DEFAULTS
        case _:
            return False
    return name in defaults and defaults[name] == value


def state_differences(pinned, found):
    """Compares two snapshots. Orders must also keep their order, which is that of their arrival."""
    is_line = pinned["setup"]["cell"]["kind"] == "conwip"

    def may_be_left_out(place, value):
        # The release gave every order a `wave`, and read it only on a line.
        return _is_default(place, value) or (place[-1] == "wave" and not is_line)

    yield from differences(pinned, found, may_be_left_out)
    for table in _TABLES:
        old, new = (list(snapshot["state"].get(table, {})) for snapshot in (pinned, found))
        if table in pinned["state"] and (old != new if table == "orders" else set(old) != set(new)):
            yield f"state.{table}: held {old}, and holds {new}"


def dispatcher(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)


def upgrade(database):
    """Opens the database as the daemon does, which migrates it."""
    Store.create(database, durable=False).close()


def folded(database, cell):
    with Store.create(database, durable=False) as store:
        return json.loads(rebuild(store, cell).snapshot())


def carry_on(database, config, log):
    """Takes up the database as the daemon does, and returns the messages that answer the log's events."""
    plant = read_plant(config).plant
    (cell,) = plant.cells
    lines = json_lines(log.read_text())
    settings = configured(plant, cell)
    in_force = query(database, "SELECT event FROM journal WHERE type = 'configured' ORDER BY seq")[-1]["event"]
    messages = []
    with Store.create(database, durable=False) as store:
        intake = Intake(store, plant)
        recorder = Recorder(store, cell, lambda: plant)
        for line in lines:
            received = datetime.fromisoformat(line["received"]).timestamp()
            incoming = Incoming(line["topic"], json.dumps(line["payload"]).encode(), received)
            with store.transaction():
                if line is lines[0] and event_json(settings) != in_force:
                    intake.journal_own_event(cell, settings, received)
                messages += intake.admit([incoming]).rejections
            messages += recorder.commit(recorder.step(recorder.pending(), counted))
    forms = (form for message in messages for form in envelopes(plant, message))
    return [{"topic": topic, "payload": json.loads(payload)} for topic, payload in forms]
