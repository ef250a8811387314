"""Where the broker is, and a paho client set up to reach it."""

import socket
import ssl
from dataclasses import dataclass, field
from typing import Self, cast
from urllib.parse import urlsplit

from paho.mqtt.client import Client, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion

from adapters.files.credentials import password_for, tls_for
from adapters.files.plant_file import PlantFile
from adapters.files.text import naming
from adapters.mqtt.embedded import LOOPBACK


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    version_5: bool = False
    keepalive_s: int = 30
    tls: ssl.SSLContext | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @classmethod
    def of(cls, file: PlantFile) -> Self:
        settings = file.plant.mqtt
        if settings.url is None:
            return cls(LOOPBACK, settings.embedded_port, keepalive_s=settings.keepalive_s)
        url = urlsplit(settings.url)
        secure = url.scheme == "mqtts"
        port = url.port or (8883 if secure else 1883)
        with naming(file.path):
            tls = tls_for(file) if secure else None
            password = password_for(file)
        return cls(
            host=url.hostname or "",
            port=port,
            version_5=settings.protocol == "5",
            keepalive_s=settings.keepalive_s,
            tls=tls,
            username=settings.username,
            password=password,
        )

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    def client(self, client_id: str, persistent: bool = False) -> Client:
        """A client that is not connected yet. A persistent one acknowledges by hand."""
        client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if self.version_5 else not persistent,
            protocol=MQTTv5 if self.version_5 else MQTTv311,
            manual_ack=persistent,
        )
        client.on_socket_open = _no_delay
        client.username_pw_set(self.username, self.password)
        if self.tls:
            client.tls_set_context(self.tls)
        return client


def forget_unconfirmed(client: Client) -> None:
    """paho would send it all again before anything new, even a message on which the broker has just hung up."""
    with client._out_message_mutex:
        client._out_messages.clear()


def _no_delay(client: Client, userdata: object, connection: object) -> None:
    """Nagle's algorithm would hold each small message back by some 40 ms."""
    cast(socket.socket, connection).setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
