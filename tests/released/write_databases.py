"""Writes the pinned files of each folder in `plants`, from its story. It runs only against the release itself:

    PYTHONPATH=CHECKOUT_OF_4122eda:. python tests/released/write_databases.py [NAME...]

A line of a story is a minute, an event's type and its fields, or one of these words:

    loose        the events rest on what the release passed over, so a new log of them may come to mean more
    reload       plant.toml takes over from before.toml
    checkpoint   the snapshot is taken here, and the archived form has its baseline here
    next         the database ends here; what follows is sent to whichever version opens it
"""

import gzip
import json
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from adapters.kernel_cache import use_kernel_cache

import abc_dispatcher
from tests.released import describe
from tests.released.pins import PLANTS, essentials, json_lines, query

RELEASE = "4122eda"
START = datetime(2026, 3, 2, 8, tzinfo=UTC)
# What these all agree on is taken to be forced.
RIVALS = ("fcfs", "edd", "spt")


@dataclass
class Story:
    lines: list = field(default_factory=list)
    # By word: how many lines came before it.
    marks: dict = field(default_factory=dict)


def read_story(folder, cell):
    story = Story()
    for text in (folder / "story.txt").read_text().splitlines():
        if text.isalpha():
            story.marks[text] = len(story.lines)
        elif not text.startswith("#"):
            minute, event_type, *pairs = text.split()
            time = f"{START + timedelta(minutes=int(minute)):%Y-%m-%dT%H:%M:%SZ}"
            fields = {key: _value(value) for key, value in (pair.split("=") for pair in pairs)}
            payload = {"id": f"e{len(story.lines) + 1}", "at": time, **fields}
            story.lines.append({"topic": f"plant/{cell}/event/{event_type}", "payload": payload, "received": time})
    return story


def _value(text):
    try:
        return json.loads(text)
    except ValueError:
        return text


def instant(line):
    return datetime.fromisoformat(line["received"]).timestamp()


def play(database, plant, lines, snapshot_before=None):
    """Takes up the database under that plant file, and returns the messages that the lines bring about."""
    from adapters.envelopes import envelopes
    from adapters.replay import _Replay

    from adapters.files.logs import LogLine
    from adapters.store.database import Store

    messages = []
    with Store.create(database, durable=False) as store:
        replay = _Replay(store, plant, instant(lines[0]))
        for line in lines:
            if line is snapshot_before:
                messages += replay.settle()
                for recorder in replay._recorders.values():
                    recorder._unsaved = sys.maxsize
                    recorder.commit(recorder.step([], lambda cell: None))
            time = instant(line)
            payload = json.dumps(line["payload"]).encode()
            messages += replay.feed(
                LogLine(line["topic"], payload, received=time, at=time, retained=False, settings=None, marks=[])
            )
        messages += replay.settle()
    forms = (form for message in messages for form in envelopes(plant, message))
    return [{"topic": topic, "payload": json.loads(payload)} for topic, payload in forms]


def state_of(database, cell):
    from adapters.recorder import rebuild

    from adapters.store.database import Store

    with Store.read(database) as store:
        return json.loads(rebuild(store, cell).snapshot())


def printed(*arguments):
    from adapters.cli import cli

    return json_lines(describe.printed(cli, *arguments))


def pack(database, target):
    with closing(sqlite3.connect(database)) as connection:
        connection.execute("VACUUM")
    target.write_bytes(gzip.compress(database.read_bytes(), mtime=0))


def write_databases(folder, scratch, story, plant):
    from adapters.files.plant_file import read_plant
    from adapters.store.archive import archive_before
    from adapters.store.database import Store

    whole = scratch / "whole.db"
    reload = story.marks.get("reload", 0)
    checkpoint = story.lines[story.marks["checkpoint"]]
    if reload:
        play(whole, read_plant(folder / "before.toml").plant, story.lines[:reload])
    play(whole, plant, story.lines[reload : story.marks["next"]], snapshot_before=checkpoint)
    trimmed = shutil.copy(whole, scratch / "trimmed.db")
    with Store.create(trimmed) as store:
        archive_before(store, instant(checkpoint), scratch / "archive")
    pack(whole, folder / "whole.db.gz")
    pack(trimmed, folder / "trimmed.db.gz")
    pack(scratch / "archive-2026-03.db", folder / "archive.db.gz")
    return whole


def write_plant(folder, scratch):
    from adapters.files.plant_file import read_plant

    config = folder / "plant.toml"
    plant = read_plant(config).plant
    (cell,) = plant.cells
    story = read_story(folder, cell)
    past = story.lines[: story.marks["next"]]
    future = story.lines[story.marks["next"] :]
    for name, lines in (("log.jsonl", past), ("next.jsonl", future)):
        (folder / name).write_text("".join(json.dumps(line) + "\n" for line in lines))
    whole = write_databases(folder, scratch, story, plant)

    rivals = [method for method in RIVALS if method in plant.cells[cell].methods]
    following = essentials(play(shutil.copy(whole, scratch / "next.db"), plant, future))
    for method in rivals:
        by_rule = essentials(play(shutil.copy(whole, scratch / f"{method}.db"), plant.with_method(method), future))
        assert by_rule == following, f"{folder.name}: what comes next is not forced: {by_rule} and {following}"

    replay = ("replay", folder / "log.jsonl", "--config", config, "--json")
    messages = printed(*replay)
    agreed = all(essentials(printed(*replay, "--method", method)) == essentials(messages) for method in rivals)
    forced = agreed and "loose" not in story.marks and getattr(plant.cells[cell], "split", "none") == "none"
    releases = [row["release"] for row in query(whole, "SELECT release FROM releases")]
    transcripts = {
        "replay": messages,
        "export": printed("export", whole),
        "explain": {release: printed("explain", whole, release, "--json") for release in releases},
    }
    (folder / "transcripts.json.gz").write_bytes(gzip.compress(json.dumps(transcripts).encode(), mtime=0))
    pinned = {"cell": cell, "forced": forced, "next": following, "snapshot": state_of(whole, cell)}
    (folder / "expected.json").write_text(json.dumps(pinned, indent=1) + "\n")


def require_the_release():
    checkout = Path(abc_dispatcher.__file__).parent
    commit = subprocess.run(["git", "rev-parse", "HEAD"], cwd=checkout, capture_output=True, text=True).stdout
    changed = subprocess.run(["git", "diff", "--quiet", "HEAD"], cwd=checkout).returncode
    if changed or not commit.startswith(RELEASE):
        sys.exit(f"{checkout.parent} is not a clean checkout of {RELEASE}")


if __name__ == "__main__":
    require_the_release()
    use_kernel_cache()
    for folder in PLANTS:
        if folder.name in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                write_plant(folder, Path(scratch))
            print(folder.name, flush=True)
