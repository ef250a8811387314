"""The least that any daemon must do, as a yardstick: commit each message to SQLite, acknowledge it, answer a ready."""

import queue
import socket
import sqlite3
import sys

from paho.mqtt.client import CallbackAPIVersion, Client

database = sqlite3.connect(sys.argv[2])
database.executescript("PRAGMA journal_mode = WAL; CREATE TABLE journal (seq INTEGER PRIMARY KEY, topic, payload)")
inbox = queue.SimpleQueue()
client = Client(CallbackAPIVersion.VERSION2, manual_ack=True)
client.on_socket_open = lambda _c, _d, sock: sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
client.on_connect = lambda *_: client.subscribe("plant/+/event/#", 1)
client.on_subscribe = lambda *_: client.publish("plant/_dispatcher/echo", '{"state": "online"}')
client.on_message = lambda _c, _d, message: inbox.put(message)
client.connect("127.0.0.1", int(sys.argv[1]))
client.loop_start()
while True:
    batch = [inbox.get(), *(inbox.get() for _ in range(min(1000, inbox.qsize())))]
    with database:
        database.executemany("INSERT INTO journal VALUES (NULL, ?, ?)", [(each.topic, each.payload) for each in batch])
    for message in batch:
        client.ack(message.mid, 1)
        if message.topic.endswith("ready") and len(batch) == 1:
            client.publish("plant/echo/release/m", f'{{"release": "echo-{message.mid}"}}', 1)
