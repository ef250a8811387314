"""A broker inside the process, on loopback only. It is for trials: it keeps nothing across a restart."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from schemas.errors import ServiceError

LOOPBACK = "127.0.0.1"
_WAIT_SECONDS = 10


class BrokerError(ServiceError):
    """A broker cannot be started or reached."""


def free_port(port: int = 0) -> int:
    """`port` if nothing listens on it, or any free port for 0."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError as error:
            raise BrokerError(
                f"the embedded broker cannot listen on {LOOPBACK}:{port} ({error.strerror}). If a broker runs there"
                f' already, set url = "mqtt://{LOOPBACK}:{port}" under [mqtt]; otherwise set another embedded_port'
            ) from None
        return int(probe.getsockname()[1])


@contextmanager
def embedded_broker(port: int) -> Iterator[int]:
    """Runs the broker in a thread of its own, and gives the port that it listens on."""
    from amqtt.broker import Broker

    for chatty in ("amqtt", "transitions", "asyncio"):
        logging.getLogger(chatty).setLevel(logging.CRITICAL)
    port = free_port(port)
    config = {
        "listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }

    async def start() -> Broker:
        broker = Broker(config)
        await broker.start()
        return broker

    async def stop(broker: Broker) -> None:
        await asyncio.wait([asyncio.create_task(broker.shutdown())], timeout=2)
        if leftovers := asyncio.all_tasks() - {asyncio.current_task()}:
            for task in leftovers:
                task.cancel()
            await asyncio.wait(leftovers, timeout=1)

    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True, name="broker")
    thread.start()
    try:
        broker = asyncio.run_coroutine_threadsafe(start(), loop).result(_WAIT_SECONDS)
        try:
            yield port
        finally:
            asyncio.run_coroutine_threadsafe(stop(broker), loop).result(_WAIT_SECONDS)
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join(_WAIT_SECONDS)
        loop.close()
