"""A loopback proxy between a client and its broker, whose connections can be cut or left half open."""

import select
import socket
import threading
from contextlib import suppress


class _Link:
    """One connection through the proxy."""

    def __init__(self, client, broker):
        self.ends = {"client": client, "broker": broker}
        # What these ends send is lost, and so is the news that they have hung up.
        self.muted = set()
        for end in self.ends.values():
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def relay(self):
        names = {end: name for name, end in self.ends.items()}
        with self.ends["client"] as client, self.ends["broker"] as broker, suppress(OSError):
            while names:
                for end in select.select(list(names), [], [])[0]:
                    data = _receive(end)
                    if names[end] in self.muted:
                        if not data:
                            del names[end]
                    elif data:
                        (broker if end is client else client).sendall(data)
                    else:
                        return

    def cut(self):
        for end in self.ends.values():
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


def _receive(end):
    try:
        return end.recv(65_536)
    except OSError:
        return b""


class Proxy:
    """A fault strikes the connections that are open at that moment. Later ones work."""

    def __init__(self, broker_port):
        self._broker_port = broker_port
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port = self._server.getsockname()[1]
        self._links = set()
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        for link in list(self._links):
            link.cut()

    def mute(self, *ends):
        """Loses all that the `client`, the `broker` or both send from now on, and tells neither."""
        for link in list(self._links):
            link.muted.update(ends)

    def close(self):
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()
        self.cut()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=[self._server.accept()[0]], daemon=True).start()

    def _serve(self, client):
        with client, suppress(OSError):
            link = _Link(client, socket.create_connection(("127.0.0.1", self._broker_port)))
            self._links.add(link)
            link.relay()
            self._links.remove(link)
