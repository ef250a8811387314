"""A web service that keeps what it is sent, and a cell whose outputs are sent by hand."""

import json
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from adapters.erp.outputs import planned_dates
from adapters.erp.outputs.sender import Sender
from adapters.files.plant_file import read_plant
from adapters.journal.copies.standing_copy import StandingCopy
from adapters.journal.recorder import Recorder
from adapters.store import write_back_queue as queue
from tests.support.bench import at
from tests.support.recorded_cell import RecordedCell

CUTTER = 'kind = "priority"\nmachines = ["jet"]\nmethod = "edd"\nbudget_ms = 2\nbackground_share = 0\n'


@dataclass
class Request:
    method: str
    path: str
    headers: object
    body: object


class Receiver:
    """`answer` gives a request's status, body and headers."""

    def __init__(self):
        self.requests = []
        self.answer = lambda request: (200, {}, {})
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def take(self):
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                request = Request(self.command, self.path, self.headers, body)
                receiver.requests.append(request)
                status, body, headers = receiver.answer(request)
                content = json.dumps(body).encode()
                self.send_response(status)
                for name, value in {**headers, "Content-Length": len(content)}.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(content)

            do_POST = do_PUT = take

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.handle_error = lambda *_: None
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    @property
    def bodies(self):
        return [request.body for request in self.requests]

    def close(self):
        self._server.shutdown()
        self._server.server_close()


class WritingCell(RecordedCell):
    def __init__(self, folder, outputs, plant=""):
        self.path = folder / "plant.toml"
        self.senders = {}
        super().__init__(outputs, plant)

    def restart(self):
        self.recorder = Recorder(self.store, "c", lambda: self.plant, writes_back=True)

    def configure(self, outputs, plant=""):
        self.path.write_text(f"[plant]\n{plant}\n[cells.c]\n{CUTTER}{outputs}")
        self.file = read_plant(self.path)
        super().configure(CUTTER + outputs, plant)

    def journal(self, event_type, now=None, **fields):
        usual = {"due": at(10_000)} if event_type == "order.arrived" else {}
        super().journal(event_type, now, **usual | fields)

    def sender(self, name):
        return self.senders.setdefault(name, Sender(self.store, self.store, name, lambda: self.file, threading.Event()))

    def deliver(self):
        while any([self.sender(name).send_next() for name in queue.queued_outputs(self.plant)]):  # noqa: C419
            pass

    def skip_waits(self):
        with self.store.transaction():
            self.store.write("UPDATE write_backs SET not_before = 0")
        for sender in self.senders.values():
            sender.end_pause()

    def note_dates(self):
        (output,) = self.plant.outputs
        planned_dates.forget_closed_orders(self.store, "c")
        question = (planned_dates.moves_in, self.store, self.plant.plant.zone, [output])
        (moves,) = StandingCopy("c").ask(self.store, *question)
        planned_dates.enqueue_moves(self.store, self.plant, output, moves, 0)

    def backlog(self, name="erp"):
        return queue.backlogs(self.store).get(name, queue.Backlog())
