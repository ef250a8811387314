"""What is costly to make is made once for each edition, however many screens ask for it at the same moment."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

_Value = TypeVar("_Value")


@dataclass
class _Slot(Generic[_Value]):
    lock: threading.Lock = field(default_factory=threading.Lock)
    made: tuple[object, _Value] | None = None


class Latest(Generic[_Value]):
    """Keeps one value for each of the keys that were last asked for."""

    def __init__(self, most_keys: int) -> None:
        self._most_keys = most_keys
        self._lock = threading.Lock()
        self._slots: OrderedDict[Hashable, _Slot[_Value]] = OrderedDict()

    def get(self, key: Hashable, edition: object, make: Callable[[], _Value]) -> _Value:
        slot = self._slot_for(key)
        with slot.lock:
            if slot.made is None or slot.made[0] != edition:
                slot.made = edition, make()
            return slot.made[1]

    def _slot_for(self, key: Hashable) -> _Slot[_Value]:
        with self._lock:
            slot = self._slots.setdefault(key, _Slot())
            self._slots.move_to_end(key)
            if len(self._slots) > self._most_keys:
                self._slots.popitem(last=False)
            return slot
