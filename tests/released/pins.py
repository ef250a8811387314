"""Where the pinned files are, and how they are compared. Nothing here imports the dispatcher."""

import gzip
import json
import sqlite3
from contextlib import closing
from pathlib import Path

FOLDER = Path(__file__).parent
PLANTS = sorted(path.parent for path in FOLDER.glob("plants/*/story.txt"))

# By channel: what the floor acts on, and what does not depend on how a solver searches.
_ESSENTIAL = {
    "release": ("release", "machine", "order", "step", "quantity", "duration"),
    "withdrawn": ("release", "machine", "order"),
    "shadow": ("machine", "started", "advised"),
    "rejected": ("id",),
    "balance": ("objective", "absent"),
}


def essentials(messages):
    found = []
    for message in messages:
        payload = message["payload"]
        channel = "balance" if "workstations" in payload else message["topic"].split("/")[2]
        if channel in _ESSENTIAL:
            found.append({"channel": channel} | {key: payload[key] for key in _ESSENTIAL[channel] if key in payload})
    return found


def expected(plant):
    return json.loads((plant / "expected.json").read_text())


def transcripts(plant):
    """What `replay`, `export` and `explain` printed."""
    return json.loads(gzip.decompress((plant / "transcripts.json.gz").read_bytes()))


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def unpack(plant, form, folder):
    path = folder / f"{form}.db"
    path.write_bytes(gzip.decompress((plant / f"{form}.db.gz").read_bytes()))
    return path


def query(database, sql):
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.row_factory = sqlite3.Row
        return [dict(row) for row in connection.execute(sql)]


def differences(pinned, found, left_out=lambda place, value: False, place=()):
    """Where `found` lacks something of `pinned`, or has another value. Added fields are no difference.

    `left_out` says whether a field with that value may be missing at that place.
    """
    label = ".".join(map(str, place))
    if isinstance(pinned, dict) and isinstance(found, dict):
        for key, value in pinned.items():
            if key in found:
                yield from differences(value, found[key], left_out, (*place, key))
            elif not left_out((*place, key), value):
                yield f"{label}.{key}: was {value!r}, and is missing"
    elif isinstance(pinned, list) and isinstance(found, list) and len(pinned) == len(found):
        for index, (old, new) in enumerate(zip(pinned, found, strict=True)):
            yield from differences(old, new, left_out, (*place, index))
    elif pinned != found:
        yield f"{label}: was {pinned!r}, and is {found!r}"
