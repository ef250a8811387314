"""Describes what a real daemon answers over HTTP: its routes and its metrics."""

import json
import subprocess
from contextlib import closing, contextmanager
from http.client import HTTPConnection

from prometheus_client.parser import text_string_to_metric_families

from tests.released.describe import names, record, shape_of
from tests.support.processes import CUTTER, DISPATCHER, listening, until, unused_port

_PLACEHOLDERS = {"cell": "cutting", "machine": "jet", "release": "cutting-1", "type": "clock.tick"}
_EVENTS = [
    ("order.arrived", {"order": "A", "duration": 10, "due": 0}),
    ("machine.ready", {"machine": "jet"}),
    ("machine.ready", {"machine": "unknown"}),
]


def answer(port, method, path, fields=None):
    """The status, the media type and the body. Of a stream, which has no end, the body is left unread."""
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        body = json.dumps(fields or {}) if method == "POST" else None
        connection.request(method, path, body, {"Content-Type": "application/json"})
        response = connection.getresponse()
        media_type = response.getheader("Content-Type", "").partition(";")[0]
        return response.status, media_type, "" if media_type == "text/event-stream" else response.read().decode()


@contextmanager
def daemon(scratch):
    """A daemon on its embedded broker, with one release made and one event rejected. Gives its HTTP port."""
    port = unused_port()
    config = scratch / "served.toml"
    config.write_text(f'[mqtt]\nembedded_port = 0\n[http]\nlisten = "127.0.0.1:{port}"\n{CUTTER}')
    process = subprocess.Popen([DISPATCHER, "run", "--config", config])
    try:
        until(lambda: listening(port) or process.poll() is not None, 300, "the board")
        until(lambda: answer(port, "GET", "/healthz")[0] == 200, 300, "a healthy daemon")
        for event_type, fields in _EVENTS:
            answer(port, "POST", f"/actions/cutting/{event_type}", fields)
        until(lambda: json.loads(answer(port, "GET", "/api/cells/cutting")[2]).get("wip"), what="the release")
        yield port
    finally:
        process.kill()
        process.wait()


def served(routes, scratch):
    """`routes` are such as `GET /api/cells/{cell}`."""
    with daemon(scratch) as port:
        answers = {route: _route(port, *route.split()) for route in routes}
        families = text_string_to_metric_families(answer(port, "GET", "/metrics")[2])
        metrics = {
            sample.name: names(sample.labels) | {"fixed": {"type": family.type}}
            for family in families
            for sample in family.samples
        }
    return {"routes": record(answers), "metrics": record(metrics)}


def _route(port, method, path):
    status, media_type, body = answer(port, method, path.format(**_PLACEHOLDERS))
    shape = shape_of(json.loads(body)) if media_type == "application/json" else {}
    return shape | {"fixed": {"status": status, "media type": media_type}}
