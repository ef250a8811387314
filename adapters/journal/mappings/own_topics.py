"""The topics on which the plant's dispatchers publish. A mapping that read them would feed on its own answers."""

from schemas.cells import DispatchingSettings
from schemas.messages import Message, Release
from schemas.plant import STATUS_LEVEL, Plant


class OwnTopics:
    """MQTT 5 can hold back a client's own messages, but not those of the other daemons, and 3.1.1 can do neither."""

    def __init__(self, plant: Plant) -> None:
        prefix = plant.mqtt.prefix
        cells = plant.whole.cells
        names = plant.known_cells
        channels = [kind.channel for kind in Message.__subclasses__() if kind is not Release]
        self._topics = {f"{prefix}/{cell}/{channel}" for cell in names for channel in channels}
        self._branches = (f"{prefix}/{STATUS_LEVEL}/", *(f"{prefix}/{cell}/{Release.channel}/" for cell in names))
        for output in plant.outputs:
            settings = cells[output.cell]
            if output.topic and isinstance(settings, DispatchingSettings):
                topic = output.topic.replace("{cell}", output.cell)
                self._topics.update(topic.replace("{machine}", machine) for machine in settings.machines)

    def __contains__(self, topic: str) -> bool:
        return topic in self._topics or topic.startswith(self._branches)
