"""Runs the real command line with a fault planted in it: `python -m tests.support.sabotage FAULT run ...`."""

import os
import signal
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path
from pkgutil import resolve_name

from adapters.cli import main
from adapters.jit.kernel_cache import use_kernel_cache


def wrap(target, around):
    owner, name = target.rsplit(".", 1)
    original = getattr(resolve_name(owner), name)
    setattr(resolve_name(owner), name, lambda *args, **options: around(lambda: original(*args, **options), *args))


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def kill(when, target):
    """Dies before or after the first call that follows a machine.ready."""
    armed = []
    wrap("adapters.daemon.inbox:Inbox.receive", lambda call, _, delivery: (arm(delivery), call())[1])

    def arm(delivery):
        if delivery and delivery.topic.endswith("ready"):
            armed.append(True)

    def around(call, *_):
        if armed and when == "before":
            die()
        result = call()
        return die() if armed and when == "after" else result

    wrap(target, around)


def poison(target, how):
    """The cell fails, or the whole process dies, while it holds the order "poison". Other cells are slower."""

    def around(call, cell, *arguments):
        if "poison" in cell.floor.book.open or any(getattr(each, "order", None) == "poison" for each in arguments):
            return die() if how == "die" else 1 / 0
        time.sleep(0.3 * (how == "die"))
        return call()

    wrap(target, around)


def hang_searches():
    wrap(
        "dispatcher.colony.effort:Colony.advance",
        lambda call, colony: time.sleep(999) if colony.hive.foods.shape[1] > 20 else call(),
    )


def break_network_thread():
    wrap("paho.mqtt.client:Client._handle_on_message", lambda *_: 1 / 0)


def step_clock(hours, flag):
    """Steps the wall clock once the file `flag` exists."""

    def step():
        return timedelta(hours=float(hours) if Path(flag).exists() else 0)

    class Shifted(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + step()

    wrap("time.time", lambda call: call() + step().total_seconds())
    for module in ("apscheduler.schedulers.base", "apscheduler.triggers.interval"):
        resolve_name(module).datetime = Shifted


if __name__ == "__main__":
    use_kernel_cache()
    fault, *arguments = sys.argv.pop(1).split()
    globals()[fault](*arguments)
    main()
