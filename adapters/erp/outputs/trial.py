"""What an output would send for a made-up order. Nothing is sent, and no connection is opened."""

import re
import time
from collections.abc import Iterator

from adapters.erp.failures import RemoteError
from adapters.erp.outputs.targets import fields_for, target_of
from adapters.files.plant_file import PlantFile
from adapters.store.write_back_facts import reopened
from adapters.store.write_back_queue import Fact
from schemas.errors import InputError, unknown
from schemas.messages import Release
from schemas.outputs import Output
from schemas.times import to_text

_KEY = "00000000-0000-4000-8000-000000000000"
_PLAIN_PATH = re.compile(r"(\w+)(\.\w+)*")
_INFO_KEY = re.compile(r'info\.(?:(\w+)|"([^"]+)")')


def try_output(file: PlantFile, output: Output) -> list[str]:
    """Lines to show. Raises InputError for a missing secret or extra, or a field that no message has."""
    examples = _examples(output)
    facts = [examples[occasion] for occasion in output.on]
    _require_known_paths(output, facts)
    target = target_of(file, output)
    lines = []
    for fact in facts:
        try:
            lines.append(f"{fact['type']}: {target.describe(fields_for(output, fact, file.plant.plant.zone), _KEY)}")
        except RemoteError as error:
            # It may be only the made-up order that does not fit.
            lines.append(f"{fact['type']}: would be set aside: {error}")
    return [*lines, *_notes(file, output)]


def _require_known_paths(output: Output, facts: list[Fact]) -> None:
    """A misspelt path gives null, which would be written."""
    known = dict.fromkeys(name for fact in facts for name in fact)
    paths = {f"get.{name}": path for name, path in output.get.items()} | {"when": output.when or ""}
    for place, path in paths.items():
        if (plain := _PLAIN_PATH.fullmatch(path.strip())) and plain[1] not in known:
            raise InputError(f"{place}: {unknown('field', plain[1], known)}")


def _notes(file: PlantFile, output: Output) -> Iterator[str]:
    if output.when:
        yield f"Only when {output.when}"
    told = {occasion for other in file.plant.outputs if other.cell == output.cell for occasion in other.on}
    for what in ("job", "order"):
        if f"{what}.finished" in output.on and f"{what}.reopened" not in told:
            yield f"No output is on {what}.reopened, so a finish that is undone stays in the other system"
    if file.plant.plant.shadow:
        yield "In shadow mode nothing is written"


def _examples(output: Output) -> dict[str, Fact]:
    hour = time.time() // 3600 * 3600
    start, end, due = (to_text(hour + 3600 * hours) for hours in (0, 2, 48))
    paths = " ".join([*output.get.values(), output.when or ""])
    info = {plain or quoted: "17" for plain, quoted in _INFO_KEY.findall(paths)}
    common = {"key": _KEY, "cell": output.cell, "order": "A-17", "info": info, "at": start}
    offer = {"release": f"{output.cell}-1", "machine": "M1"}
    job = {**offer, "worker": None, "step": 1, "name": "cut", "lot": None, "quantity": 10}
    planned = {"planned_start": start, "planned_end": end}
    done = {"quantity": 10, "good": 9, "scrap": 1, "started": start, "ended": end, "at": end}
    steps = [{"step": 1, "name": "cut", "machine": "M1", "start": start, "end": end}]
    own: dict[str, Fact] = {
        "release": {**dict.fromkeys(Release.model_fields), **job, **planned, **common, "duration": 2, "reason": "due"},
        "withdrawn": {**offer, "reason": "the order is cancelled"},
        "job.finished": {**job, **done, "worked_s": 7200.0, "paused": False},
        "order.finished": {**done, "due": due},
        "order.planned": {**planned, "due": due, "quantity": 10, "steps": steps},
    }
    facts = {occasion: {**common, **fields, "type": occasion} for occasion, fields in own.items()}
    return facts | {f"{what}.reopened": reopened(facts[f"{what}.finished"], end) for what in ("job", "order")}
