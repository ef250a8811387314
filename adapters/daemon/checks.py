"""Tries what a plant file points to, changing nothing and disturbing no running daemon."""

import os
import time
from collections.abc import Sequence

from adapters.daemon.reload import require_no_orphans
from adapters.daemon.sparkplug_checks import trial_message
from adapters.files.plant_file import PlantFile
from adapters.journal.intake import Incoming, Intake, parse_event
from adapters.mqtt.broker import Broker
from adapters.mqtt.command_client import CommandClient
from adapters.mqtt.embedded import BrokerError, free_port
from adapters.mqtt.limits import BrokerLimits
from adapters.store.database import Store, StoreError
from dispatcher.engine import Engine, configured
from dispatcher.floor.refusal import Refused
from schemas.decoding import decode_payload
from schemas.events import JobEvent, OrderReworked
from schemas.plant import Plant


def check_database(file: PlantFile) -> str:
    path = file.database
    folder = next(parent for parent in path.parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        raise StoreError(f"{path}: {folder} is not a folder that this user can write to")
    if not path.exists():
        return f"{path} will be created"
    with Store.read(path, may_be_empty=True) as store:
        if "progress" in store.db.table_names():
            require_no_orphans(store, file.plant)
    if not os.access(path, os.W_OK):
        raise StoreError(f"{path}: this user cannot write to it")
    return f"{path} can be opened"


def check_broker(file: PlantFile) -> str:
    plant = file.plant
    broker = Broker.of(file)
    if plant.mqtt.url is None:
        free_port(broker.port)
        return f"a trial broker will listen on {broker}"
    with CommandClient(broker) as client:
        _require_all_offered(broker, client.limits.lacks(plant.subscriptions))
    limits = _limits_for_daemon(broker, plant)
    _require_all_offered(broker, limits.lacks(plant.subscriptions))
    with CommandClient(broker, plant.subscriptions) as client:
        if client.granted_qos < 1:
            raise BrokerError(f"the broker at {broker} grants the subscription only at QoS 0, which can lose events")
    caution = limits.caution(plant.mqtt.session_expiry_s)
    return f"{broker} accepts the connection and the subscription" + (f", but {caution}" if caution else "")


def _limits_for_daemon(broker: Broker, plant: Plant) -> BrokerLimits:
    """Asks under another client id and with another will than the daemon's, which may be running."""
    client = CommandClient(broker)
    client.ask_as_daemon(plant.mqtt.session_expiry_s, will_topic=f"{plant.status_topic}-check")
    try:
        with client:
            return client.limits
    except BrokerError as error:
        need = "a lasting session" if broker.version_5 else "retained messages or QoS 1"
        raise BrokerError(f"the broker at {broker} does not seem to offer {need}, which the daemon needs") from error


def _require_all_offered(broker: Broker, lacks: list[str]) -> None:
    if lacks:
        raise BrokerError(f"the broker at {broker} does not offer {' or '.join(lacks)}, which the daemon needs")


def check_messages(plant: Plant, messages: Sequence[tuple[str, bytes]]) -> tuple[list[str], bool]:
    """What messages that come at once would become in a new daemon, and whether any of it is rejected."""
    now = time.time()
    with Store.create(None, durable=False) as store:
        trials = [_try_message(store, plant, trial_message(plant, topic, payload, now)) for topic, payload in messages]
    return [line for lines, _ in trials for line in lines], any(rejected for _, rejected in trials)


def _try_message(store: Store, plant: Plant, message: Incoming) -> tuple[list[str], bool]:
    reasons: list[str] = []
    with store.transaction():
        last = store.rows("SELECT coalesce(max(seq), 0) FROM events")[0][0]
        intake = Intake(store, plant, on_ignored=reasons.append)
        intake.admit([message])
        rows = store.rows("SELECT * FROM events WHERE seq > ?", last)
    if message.report is None and not intake.listens_to(message.topic):
        return [
            f"No event: no mapping has this topic, and it is not like {plant.event_topic('<cell>', '<type>')}"
        ], False
    lines = []
    rejected = False
    for row in rows:
        reason = row["reason"]
        warnings = []
        if reason is None:
            try:
                warnings = _warnings(plant, row["cell"], row["type"], decode_payload(_as_bytes(row["payload"])))
            except Refused as refusal:
                reason = str(refusal)
        lines.append(f"Rejected: {reason}" if reason else f"{row['topic']} {row['payload']}")
        lines += [f"Warning: {warning}" for warning in warnings]
        if reason is not None:
            rejected = True
    return lines or [f"No event: {reason}" for reason in reasons or ["the message holds none"]], rejected


def _as_bytes(payload: str | bytes) -> bytes:
    return payload.encode() if isinstance(payload, str) else payload


def _warnings(plant: Plant, cell: str, event_type: str, data: object) -> list[str]:
    """Raises `Refused` if even an empty cell would. What depends on the work in hand or on stock is let pass."""
    engine = Engine(cell)
    engine.apply(configured(plant, cell), time.time())
    event = parse_event(plant, cell, event_type, data)
    warnings = engine.cell.warnings(event)
    if not isinstance(event, JobEvent | OrderReworked) and not event.only_asks:
        engine.apply(event, time.time())
    return [warning.reason for warning in warnings]
