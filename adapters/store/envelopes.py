"""The topics and payloads under which a message goes out."""

import logging
from typing import NamedTuple

from schemas.decoding import encode_json
from schemas.messages import Message, Release
from schemas.plant import Plant
from schemas.write_back import as_json

log = logging.getLogger(__name__)


class Form(NamedTuple):
    topic: str
    payload: str
    # Which fields of an output could not be worked out, and why.
    fault: str | None = None


def forms_of(plant: Plant, message: Message) -> list[Form]:
    """Our own form always, and for a release also each form of the plant's."""
    forms = [Form(message.address(plant.mqtt.prefix), message.to_json())]
    for number, output in enumerate(plant.outputs):
        if isinstance(message, Release) and output.topic and output.cell == message.cell:
            fields, faults = output.fill(message.model_dump(mode="json", exclude_none=True), plant.plant.zone)
            fields = {name: as_json(value) for name, value in fields.items()}
            fault = f"outputs[{number}] has null in release {message.release} for {'; '.join(faults)}"
            forms.append(Form(output.topic_for(message.machine), encode_json(fields), fault if faults else None))
    return forms


def envelopes(plant: Plant, message: Message) -> list[tuple[str, str]]:
    """The topic and payload of each form. Faults go to the log."""
    forms = forms_of(plant, message)
    for form in forms:
        if form.fault:
            log.error("%s", form.fault)
    return [(form.topic, form.payload) for form in forms]
