"""Keeps what is costly to work out, within a bound."""

from collections.abc import Hashable
from threading import Lock
from typing import Generic, TypeVar

T = TypeVar("T")


class Recent(Generic[T]):
    """The values that were used last, as far as their weights fit into the `room`. Threads may share it.

    A key holds all that its value was made from, so no value is ever stale.
    """

    def __init__(self, room: int) -> None:
        self.room = room
        self.weight = 0
        self._kept: dict[Hashable, tuple[T, int]] = {}
        self._lock = Lock()

    def get(self, key: Hashable) -> T | None:
        with self._lock:
            if (found := self._kept.pop(key, None)) is None:
                return None
            self._kept[key] = found
            return found[0]

    def keep(self, key: Hashable, value: T, weight: int) -> T:
        if weight <= self.room:
            with self._lock:
                self.weight += weight - self._kept.pop(key, (None, 0))[1]
                self._kept[key] = value, weight
                while self.weight > self.room:
                    self.weight -= self._kept.pop(next(iter(self._kept)))[1]
        return value
