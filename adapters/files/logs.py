"""Replay logs: JSON Lines with a topic and a payload, as `export` and `mosquitto_sub -F %j` or `%J` write them."""

import base64
import json
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

from pydantic import ConfigDict, field_validator

from adapters.files.characters import stray_character_in_json
from adapters.files.text import naming
from schemas.base import Model, Whole, validated
from schemas.decoding import decode_json, decode_payload, encode_json
from schemas.errors import InputError
from schemas.times import Instant, to_instant

log = logging.getLogger(__name__)

# Mosquitto writes local time, then a Z that does not mean UTC, then the real offset.
_STRAY_ZULU = re.compile(r"Z(?=[+-]\d{4}$)")
_ONE_TO_A_LINE = "a log has one JSON object to a line (JSON Lines)"
_AN_ARRAY = f"begins a JSON array, but {_ONE_TO_A_LINE}; `jq -c '.[]' FILE` converts it"
_MOST_LINES_OF_AN_OBJECT = 10_000


class Mark(Model):
    """A decision that followed a line in the run that was exported, with the effort that it was given."""

    at: Instant
    seed: int
    rounds: list[list[Whole]]
    fallback: str | None = None
    impatient: bool = False
    brief: bool = False
    # The cells whose daemons were away.
    away: list[str] = []


class _Line(Model):
    model_config = ConfigDict(extra="ignore")

    topic: str
    payload: Any = None
    payload_base64: str | None = None
    received: Instant | None = None
    tst: Instant | None = None
    retain: bool = False
    settings: str | None = None
    decisions: list[Mark] = []

    @field_validator("tst", mode="before")
    @classmethod
    def _mosquitto_time(cls, value: object) -> object:
        return _STRAY_ZULU.sub("", value) if isinstance(value, str) else value


@dataclass(frozen=True, slots=True)
class LogLine:
    topic: str
    payload: bytes
    received: float | None
    at: float | None
    retained: bool
    settings: str | None
    marks: list[Mark]

    def time_after(self, previous: float) -> float:
        return self.received if self.received is not None else max(previous, self.at or 0.0)


class LogReader:
    """Reads a log from its start each time that it is iterated."""

    def __init__(self, file: TextIO, zone: tzinfo) -> None:
        self._file = file
        self._zone = zone
        self._cut_off_at: int | None = None

    def __iter__(self) -> Iterator[LogLine]:
        self._file.seek(0)
        lines = ((number, text) for number, raw in enumerate(self._file, 1) if (text := raw.strip("\ufeff\0\x1a \t\n")))
        for count, (number, text) in enumerate(lines):
            with naming(f"line {number}"):
                try:
                    data = decode_json(text)
                except InputError as error:
                    stray = stray_character_in_json(text)
                    is_mistyped = bool(stray) and text.endswith("}")
                    if count and text.startswith("{") and not is_mistyped and next(lines, None) is None:
                        self._cut_off_at = number
                        return
                    raise InputError(self._other_layout(number, text) or f"{error}{stray}") from None
                line = self._parse(data)
            yield line

    def warn_if_cut_off(self, path: Path) -> None:
        if self._cut_off_at:
            log.warning("%s: line %d is cut off, so the log ends before it", path, self._cut_off_at)

    def _other_layout(self, number: int, text: str) -> str | None:
        """Says so if the line begins JSON that is valid, but is not laid out as a log."""
        if re.match(r"\[\s*(\{|$)", text):
            return _AN_ARRAY
        self._file.seek(0)
        onward = "".join(islice(self._file, number - 1, number + _MOST_LINES_OF_AN_OBJECT)).lstrip("\ufeff \t")
        try:
            data, end = json.JSONDecoder().raw_decode(onward)
        except (ValueError, RecursionError):
            return None
        if isinstance(data, dict) and "\n" in onward[:end]:
            return (
                f"begins an object that is spread over several lines, but {_ONE_TO_A_LINE}; `jq -c . FILE` converts it"
            )
        return None

    def _parse(self, data: object) -> LogLine:
        if isinstance(data, list):
            raise InputError(f"must be a JSON object with a topic and a payload; it {_AN_ARRAY}")
        if not isinstance(data, dict):
            raise InputError("must be a JSON object with a topic and a payload")
        line = validated(_Line, data, context={"zone": self._zone})
        if line.payload_base64 is not None:
            try:
                payload = base64.b64decode(line.payload_base64, validate=True)
            except ValueError:
                raise InputError("payload_base64: not valid Base64") from None
        elif isinstance(line.payload, str):
            payload = line.payload.encode(errors="surrogatepass")
        elif line.payload is None and "payload" not in data and "payloadlen" not in data:
            raise InputError("payload: is required")
        else:
            payload = b"" if line.payload is None else encode_json(line.payload).encode()
        received = line.received if line.received is not None else line.tst
        at = self._at(line.payload, payload)
        topic = line.topic.encode(errors="replace").decode()
        return LogLine(
            topic=topic,
            payload=payload,
            received=received,
            at=at,
            retained=line.retain,
            settings=line.settings,
            marks=line.decisions,
        )

    def _at(self, data: object, payload: bytes) -> float | None:
        """A bad `at` is for the engine to reject, as it would live; here the line merely has no time."""
        try:
            data = data if isinstance(data, dict | list) else decode_payload(payload)
            events = data if isinstance(data, list) else [data]
            return max(to_instant(event["at"], self._zone) for event in events if event.get("at") is not None)
        except (ValueError, AttributeError):
            return None


def log_line(topic: str, payload: str | bytes, received: str, **extra: object) -> str:
    """One line of a log. A payload that is not a JSON object is kept as text, or as Base64 if it is not text."""
    raw = payload.encode() if isinstance(payload, str) else payload
    body: dict[str, Any]
    try:
        data = decode_payload(raw)
        if not isinstance(data, dict) or re.search(r"NaN|Infinity", encode_json(data)):
            raise InputError
        body = {"payload": data}
    except InputError:
        body = {"payload": raw.decode(errors="replace")}
        if body["payload"].encode() != raw:
            body["payload_base64"] = base64.b64encode(raw).decode()
    return encode_json({"topic": topic, **body, "received": received, **extra})
