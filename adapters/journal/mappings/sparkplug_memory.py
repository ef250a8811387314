"""What outlasts a restart of the Sparkplug host, in the `signals` table: last values, and who is silent."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from adapters.store.database import Store
from schemas.sparkplug import Address

# The keys of the mappings' own signals begin with a bracket.
_VALUES = "sparkplug values "
_SILENT = "sparkplug silent"


def known_addresses(store: Store) -> list[Address]:
    """The nodes and devices whose metrics a mapping has read."""
    rows = store.rows("SELECT key FROM signals WHERE key GLOB ?", f"{_VALUES}*")
    return [Address.parse(key.removeprefix(_VALUES)) for (key,) in rows]


@contextmanager
def last_values(store: Store, address: Address) -> Iterator[dict[str, Any]]:
    """By name, each mapped metric's last good value, or None if it has had none. Changes are kept."""
    yield from _kept(store, f"{_VALUES}{address}")


@contextmanager
def silent_addresses(store: Store) -> Iterator[dict[str, Any]]:
    """By address, the `reason` and the `machines` of each node or device that is silent. Changes are kept."""
    yield from _kept(store, _SILENT)


def _kept(store: Store, key: str) -> Iterator[dict[str, Any]]:
    row = store.row("SELECT state FROM signals WHERE key = ?", key)
    before = "{}" if row is None else row[0]
    state = json.loads(before)
    yield state
    if (after := json.dumps(state)) != before:
        store.write("INSERT OR REPLACE INTO signals VALUES (?, ?)", key, after)
