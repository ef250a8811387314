"""What `check` tries of Sparkplug. It publishes nothing, since a STATE or a rebirth would disturb the edge nodes."""

from adapters.files.plant_file import PlantFile
from adapters.journal.intake import Incoming
from adapters.mqtt.broker import Broker
from adapters.mqtt.command_client import CommandClient
from adapters.sparkplug.reports import Report, Sample, Samples, Silence
from adapters.sparkplug.wire import payload_class
from schemas.decoding import decode_payload
from schemas.errors import InputError
from schemas.plant import Plant
from schemas.sparkplug import parse_topic


def check_sparkplug(file: PlantFile) -> str:
    payload_class()
    plant = file.plant
    filters = [*plant.sparkplug_filters, plant.sparkplug.state_topic]
    if plant.mqtt.url is None:
        return f"the host will subscribe to {', '.join(filters)}"
    with CommandClient(Broker.of(file), filters):
        return f"the broker accepts the subscription to {', '.join(filters)}"


def trial_message(plant: Plant, topic: str, payload: bytes, received: float) -> Incoming:
    """Protobuf cannot be typed, so on a mapped Sparkplug topic the payload is a JSON object of metrics by name."""
    address, verb = parse_topic(topic) or (None, None)
    if address is None or verb == "CMD" or not any(mapping.sparkplug for mapping in plant.mappings):
        return Incoming(topic, payload, received)
    report: Report
    if verb == "DEATH":
        report = Silence(address, f"{address} is offline", topic)
    else:
        is_birth = verb == "BIRTH"
        samples = [
            Sample(name, value, int(received * 1000), flaw="it is null" if value is None else None, restates=is_birth)
            for name, value in _metrics_in(payload).items()
        ]
        report = Samples(address, samples, is_birth)
    return Incoming.of_report(report, received)


def _metrics_in(payload: bytes) -> dict[str, bool | int | float | str | None]:
    try:
        metrics = decode_payload(payload)
    except InputError:
        metrics = None
    if not isinstance(metrics, dict) or any(isinstance(value, dict | list) for value in metrics.values()):
        raise InputError('--message: give Sparkplug metrics as a JSON object of names and values, such as {"State": 3}')
    return metrics
