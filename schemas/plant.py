"""The plant file."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, PrivateAttr, SerializeAsAny, StrictBool, field_validator, model_validator

from schemas.base import (
    Amount,
    Count,
    Model,
    Name,
    TopicName,
    ValidationContext,
    Whole,
    model_of_kind,
    require_distinct,
    require_known,
    validated,
)
from schemas.calendars import Calendar
from schemas.cells import CellSettings, DispatchingSettings
from schemas.errors import InputError, shown, unknown
from schemas.events import INTAKE_NOTES
from schemas.mappings import MessageMapping, merged_filters
from schemas.outputs import Output
from schemas.profiles import Profile
from schemas.sources import Source
from schemas.sparkplug import Address, SparkplugSettings
from schemas.storehouse import with_plant_materials
from schemas.times import UNIT_SECONDS, TimeOfDay, since_midnight

STATUS_LEVEL = "_dispatcher"
_LOOPBACK_OF_WILDCARD = {"0.0.0.0": "127.0.0.1", "[::]": "[::1]"}
_Path = Annotated[str, Field(min_length=1, pattern="^[^\x00]*$")]


class PlantSettings(Model):
    name: TopicName = "plant"
    timezone: str = "UTC"
    time_unit: Literal["s", "min", "h"] = "min"
    due_time: TimeOfDay | None = None
    clock: Literal["wall", "events"] = "wall"
    calendar: Calendar | None = None
    shadow: StrictBool = False

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(unknown("time zone", name, sorted(available_timezones()))) from None
        return name

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @cached_property
    def unit_seconds(self) -> float:
        return UNIT_SECONDS[self.time_unit]

    @cached_property
    def context(self) -> ValidationContext:
        due_time = since_midnight(self.due_time or "00:00")
        return {"zone": self.zone, "unit_seconds": self.unit_seconds, "due_time": due_time}


class MqttSettings(Model):
    url: str | None = None
    prefix: Name = "plant"
    embedded_port: Annotated[Whole, Field(le=65_535)] = 1883
    protocol: Literal["5", "3.1.1"] = "5"
    client_id: Name | None = None
    # Cells that other daemons run on this broker, from plant files of their own.
    other_cells: list[TopicName] = []
    keepalive_s: Annotated[Count, Field(le=65_535)] = 30
    session_expiry_s: Annotated[Count, Field(le=0xFFFF_FFFF)] = 30 * 86_400
    username: Name | None = None
    password_file: _Path | None = None
    password_env: Name | None = None
    password_credential: Name | None = None
    ca_file: _Path | None = None
    cert_file: _Path | None = None
    key_file: _Path | None = None

    @model_validator(mode="after")
    def _credentials_fit(self) -> Self:
        sources = (self.password_file, self.password_env, self.password_credential)
        passwords = [source for source in sources if source is not None]
        if len(passwords) > 1 or (passwords and self.username is None):
            raise ValueError("a login is username with one of password_file, password_env and password_credential")
        if (self.ca_file or self.cert_file) and not (self.url or "").lower().startswith("mqtts:"):
            raise ValueError("ca_file and cert_file need a url that starts with mqtts://")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self

    @field_validator("protocol", mode="before")
    @classmethod
    def _as_text(cls, protocol: object) -> str:
        return str(protocol).removesuffix(".0")

    @field_validator("url")
    @classmethod
    def _broker_address(cls, url: str) -> str:
        if "@" in url:
            raise ValueError("must not hold a login; use username with password_file or password_env")
        parts = urlsplit(url)
        if parts.scheme not in ("mqtt", "mqtts") or not parts.hostname or parts.path.strip("/") or parts.port == 0:
            raise ValueError(f"must look like mqtt://host:1883 or mqtts://host:8883, not {shown(url)}")
        return url

    @field_validator("prefix")
    @classmethod
    def _topic_levels(cls, prefix: str) -> str:
        if "+" in prefix or "#" in prefix or prefix.startswith("$") or "" in prefix.split("/"):
            raise ValueError(f"must be topic levels such as plant or acme/hall-2, not {shown(prefix)}")
        return prefix


class StoreSettings(Model):
    path: _Path = "dispatcher.db"
    retention_days: Annotated[Amount, Field(le=36_500)] = 0
    archive: _Path = "archive"


class TokenSource(NamedTuple):
    """Where one of the board's tokens is kept."""

    # Its keys in the plant file begin with this.
    key: str
    role: str
    path: str | None
    variable: str | None
    credential: str | None

    @property
    def places(self) -> int:
        return sum(place is not None for place in (self.path, self.variable, self.credential))


class HttpSettings(Model):
    enabled: StrictBool = True
    listen: str = "127.0.0.1:8080"
    hosts: list[Name] = []
    token_file: _Path | None = None
    token_env: Name | None = None
    token_credential: Name | None = None
    view_token_file: _Path | None = None
    view_token_env: Name | None = None
    view_token_credential: Name | None = None
    operate_token_file: _Path | None = None
    operate_token_env: Name | None = None
    operate_token_credential: Name | None = None
    plan_token_file: _Path | None = None
    plan_token_env: Name | None = None
    plan_token_credential: Name | None = None
    cert_file: _Path | None = None
    key_file: _Path | None = None

    @field_validator("listen")
    @classmethod
    def _host_and_port(cls, listen: str) -> str:
        if (
            not re.fullmatch(r"([A-Za-z0-9.-]+|\[[0-9A-Fa-f:.]+\]):[0-9]{1,5}", listen)
            or int(listen.rpartition(":")[2]) > 65_535
        ):
            raise ValueError(f"must look like 127.0.0.1:8080, not {shown(listen)}")
        return listen

    @model_validator(mode="after")
    def _guarded(self) -> Self:
        for source in self.token_sources:
            if source.places > 1:
                raise ValueError(f"give only one of {source.key}_file, {source.key}_env and {source.key}_credential")
        loopback = re.fullmatch(r"localhost|::1|127(\.\d+){3}", self.address[0])
        if self.enabled and not loopback and not self.token_sources:
            raise ValueError(
                "any address but loopback needs a token, from one of token_file, token_env and token_credential,"
                " or a role's, such as view_token_file"
            )
        if (self.cert_file is None) != (self.key_file is None):
            raise ValueError("TLS needs both cert_file and key_file")
        return self

    @property
    def token_sources(self) -> list[TokenSource]:
        """Those that are set, from the fewest rights to the most."""
        roles = {"view_token": "view", "operate_token": "operate", "plan_token": "plan", "token": "plan"}
        sources = [
            TokenSource(key, role, *(getattr(self, f"{key}_{place}") for place in ("file", "env", "credential")))
            for key, role in roles.items()
        ]
        return [source for source in sources if source.places]

    @property
    def address(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return host.strip("[]"), int(port)

    def url(self, port: int | None = None) -> str:
        host = self.listen.rpartition(":")[0]
        reachable = _LOOPBACK_OF_WILDCARD.get(host, host)
        scheme = "http" if self.cert_file is None else "https"
        return f"{scheme}://{reachable}:{port or self.address[1]}/"


class Plant(Model):
    plant: PlantSettings = PlantSettings()
    mqtt: MqttSettings = MqttSettings()
    store: StoreSettings = StoreSettings()
    http: HttpSettings = HttpSettings()
    sparkplug: SparkplugSettings = SparkplugSettings()
    cells: dict[TopicName, SerializeAsAny[CellSettings]] = Field(min_length=1)
    mappings: list[MessageMapping] = []
    outputs: list[Output] = []
    profiles: dict[Name, Profile] = {}
    sources: list[Source] = []
    _whole: "Plant | None" = PrivateAttr(default=None)

    @model_validator(mode="after")
    def _mappings_fit(self) -> Self:
        for number, output in enumerate(self.outputs):
            require_known(f"outputs[{number}]", "cell", [output.cell], self.cells)
            if not output.topic and not isinstance(self.cells[output.cell], DispatchingSettings):
                raise ValueError(f"outputs[{number}]: cell {shown(output.cell)} releases no jobs to tell of")
        require_distinct("outputs: the name", (output.name for output in self.outputs if output.name))
        for number, mapping in enumerate(self.mappings):
            place = f"mappings[{number}]"
            names = list(self.cells) if "{" in mapping.cell else [mapping.cell]
            require_known(place, "cell", names, self.cells)
            events = [pair for name in names for pair in self.cells[name].events.items()]
            types = mapping.event_types
            require_known(place, "event type", types, dict(events))
            known = (field for name, model in events if name in types for field in model.model_fields)
            fields = {field: None for field in known if field not in INTAKE_NOTES}
            require_known(place, "field", [*mapping.set, *mapping.get], fields)
        return self

    @model_validator(mode="after")
    def _sparkplug_has_a_host(self) -> Self:
        if self.sparkplug.host_id is None and (self.sparkplug_addresses or self.sparkplug.model_fields_set):
            raise ValueError("sparkplug.host_id: is required to use Sparkplug; it names this host application")
        return self

    @model_validator(mode="after")
    def _cells_fit(self) -> Self:
        for name, settings in self.cells.items():
            settings.require_fit(f"cells.{shown(name)[1:-1]}", self.cells, self.plant.context)
        return self

    @model_validator(mode="after")
    def _other_cells_are_not_ours(self) -> Self:
        for cell in self.mqtt.other_cells:
            if cell in self.cells:
                raise ValueError(f"mqtt.other_cells: {shown(cell)} is a cell of this file; --cells shares those out")
        return self

    @model_validator(mode="after")
    def _profiles_fit(self) -> Self:
        for name, profile in self.profiles.items():
            cells = filter(None, [profile.cell, *profile.cells.values()])
            require_known(f"profiles.{name}", "cell", cells, self.cells)
        return self

    @model_validator(mode="after")
    def _sources_fit(self) -> Self:
        require_distinct("sources: the name", (source.name for source in self.sources))
        for number, source in enumerate(self.sources):
            source.require_fit(f"sources[{number}]", self.cells, self.profiles)
        return self

    @classmethod
    def parse(cls, data: Mapping[str, object], kinds: Mapping[str, type[CellSettings]]) -> Self:
        """Validates a plant file, reading each cell with the model of its kind."""
        tables = data.get("cells")
        if isinstance(tables, dict):
            # Local times in the calendar can be read only once the zone is known.
            section = data.get("plant", {})
            context = validated(PlantSettings, section, "plant").context
            cells = {name: _parse_cell(name, table, kinds, context) for name, table in tables.items()}
            cells = with_plant_materials(cells)
            data = {**data, "plant": validated(PlantSettings, section, "plant", context), "cells": cells}
        return validated(cls, data)

    def with_method(self, method: str) -> Self:
        """The plant with `method` in every cell that has it."""
        known = {name: None for settings in self.cells.values() for name in settings.methods}
        if method.lower() not in known:
            raise InputError(unknown("method", method, known))
        cells = {
            name: cell.model_copy(update={"method": method.lower()}) if method.lower() in cell.methods else cell
            for name, cell in self.cells.items()
        }
        return self.model_copy(update={"cells": cells})

    @property
    def status_topic(self) -> str:
        return f"{self.mqtt.prefix}/{STATUS_LEVEL}/{self.plant.name}"

    @property
    def client_id(self) -> str:
        return self.mqtt.client_id or f"dispatcher-{self.plant.name}"

    @property
    def subscriptions(self) -> list[str]:
        own = [self.event_topic(cell, "#") for cell in self.cells]
        return merged_filters([*own, *(mapping.topic_filter for mapping in self.mappings if mapping.topic)])

    @property
    def sparkplug_addresses(self) -> list[Address]:
        """The edge nodes and devices that the host follows, with + for a level that may be anything."""
        read = [mapping.address for mapping in self.mappings if mapping.address]
        outputs = [output for output in self.outputs if output.sparkplug]
        written = [output.address_for(machine) for output in outputs for machine in self.machines_of(output.cell)]
        return list(dict.fromkeys([*read, *written]))

    def machines_of(self, cell: str) -> Sequence[str]:
        """None, if the cell releases no jobs or is another daemon's."""
        settings = self.cells.get(cell)
        return list(settings.machines) if isinstance(settings, DispatchingSettings) else []

    @property
    def sparkplug_filters(self) -> list[str]:
        return merged_filters([address.topic_filter for address in self.sparkplug_addresses])

    def share(self, cells: Sequence[str], instance: str | None = None) -> Self:
        """The part of the plant for one daemon of several, with its own name, client id and database."""
        for cell in set(cells) - self.cells.keys():
            raise InputError(f"--cells: {unknown('cell', cell, self.cells)}")
        instance = instance or "-".join(sorted(set(cells)))
        stem, extension = re.findall(r"(?s)^(.*?)(\.\w+)?$", self.store.path)[0]
        update = {
            "plant": validated(
                PlantSettings, {**self.plant.model_dump(), "name": f"{self.plant.name}-{instance}"}, "--instance"
            ),
            "mqtt": self.mqtt.model_copy(update={"client_id": f"{self.client_id}-{instance}"}),
            "store": self.store.model_copy(update={"path": f"{stem}-{instance}{extension}"}),
            "sparkplug": self.sparkplug.share(instance),
            "cells": {name: settings for name, settings in self.cells.items() if name in cells},
            "mappings": [mapping for mapping in self.mappings if mapping.cell in cells or "{" in mapping.cell],
        }
        part = self.model_copy(update=update)
        part._whole = self.whole
        return part

    @property
    def whole(self) -> "Plant":
        """The plant of which this is one daemon's share, or else itself."""
        return self._whole or self

    @property
    def known_cells(self) -> list[str]:
        """The names of all the plant's cells, whichever daemon runs them."""
        return [*self.whole.cells, *self.mqtt.other_cells]

    def event_topic(self, cell: str, event_type: str) -> str:
        return f"{self.mqtt.prefix}/{cell}/event/{event_type}"


def _parse_cell(
    name: str, table: object, kinds: Mapping[str, type[CellSettings]], context: ValidationContext
) -> CellSettings:
    place = f"cells.{shown(name)[1:-1]}"
    if name.strip() == STATUS_LEVEL:
        raise InputError(f"{place}: this name is kept for the status topic")
    if not isinstance(table, dict):
        raise InputError(f"{place}: must be a table of settings, headed [cells.NAME]")
    return validated(model_of_kind(table, kinds, f"{place}."), table, place, context)
