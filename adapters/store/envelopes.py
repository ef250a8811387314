"""The topics and payloads under which a message goes out."""

from schemas.decoding import encode_json
from schemas.messages import Message, Release
from schemas.plant import Plant


def envelopes(plant: Plant, message: Message) -> list[tuple[str, str]]:
    """Our own form always, and for a release also each form of the plant's."""
    forms = [(message.address(plant.mqtt.prefix), message.to_json())]
    for output in plant.outputs:
        if isinstance(message, Release) and output.cell == message.cell:
            topic = output.topic.replace("{cell}", message.cell).replace("{machine}", message.machine)
            forms.append((topic, encode_json(output.payload(message.model_dump(mode="json", exclude_none=True)))))
    return forms
