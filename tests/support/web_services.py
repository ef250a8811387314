"""A web service on loopback whose answers a test decides, and a fetch from a source's settings."""

import json
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

from adapters.erp.sources.fetching import fetch_tables
from adapters.files.plant_file import PlantFile
from schemas.base import validated
from schemas.connections import Connection
from schemas.origins import Origin


@dataclass
class Reply:
    content: object = b""
    status: int = 200
    headers: dict = field(default_factory=dict)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        parts = urlsplit(self.path)
        sent = self.rfile.read(int(self.headers["Content-Length"] or 0))
        request = SimpleNamespace(
            method=self.command,
            path=parts.path,
            query=dict(parse_qsl(parts.query)),
            body=json.loads(sent or "null"),
            headers=self.headers,
            write=self.wfile.write,
        )
        self.server.requests.append(request)
        with suppress(ConnectionError):
            if (reply := self.server.answer(request)) is not None:
                self._send(reply if isinstance(reply, Reply) else Reply(reply))

    do_POST = do_GET

    def _send(self, reply):
        content = reply.content if isinstance(reply.content, bytes) else json.dumps(reply.content).encode()
        self.send_response_only(reply.status)
        for name, text in ({"Content-Length": len(content)} | reply.headers).items():
            self.send_header(name, text)
        self.end_headers()
        self.wfile.write(content)


@contextmanager
def web_service(answer, tls=None):
    """`answer` gives a request's Reply, its JSON, or None if it has written the answer itself."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.answer, server.requests = answer, []
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def plant_file_in(folder):
    return PlantFile(folder / "plant.toml", None)


def fetched(folder, connection, stop=None, **tables):
    origins = {name: validated(Origin, table) for name, table in tables.items()}
    return fetch_tables(
        plant_file_in(folder), validated(Connection, {"retries": 0} | connection if connection else {}), origins, stop
    )


def fetched_rows(folder, connection, table, stop=None):
    return fetched(folder, connection, stop, orders=table)["orders"].grids[0].rows
