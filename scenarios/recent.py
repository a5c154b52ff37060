"""Keeps what is costly to work out, within a bound."""

import os
from collections.abc import Hashable
from threading import Lock

_USUAL_MOST = 64


class Recent[T]:
    """The values that were used last, as far as their weights fit into the `room`, and so many at `most`.

    Threads may share it. A key holds all that its value was made from, so no value is ever stale.
    """

    def __init__(self, room: int, most: int = _USUAL_MOST) -> None:
        self.room = room
        self.most = most
        self.clear()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self.clear)  # A value may await a thread that the child lacks.

    def clear(self) -> None:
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
                while self.weight > self.room or len(self._kept) > self.most:
                    self.weight -= self._kept.pop(next(iter(self._kept)))[1]
        return value
