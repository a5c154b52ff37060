"""A bounded cache for results that are costly to work out."""

import os
from collections.abc import Hashable
from threading import Lock

_DEFAULT_MAX_ENTRIES = 64
"""The default limit on the number of values in an `LruCache`, however little they weigh in all."""


class LruCache[T]:
    """A thread-safe cache that drops its least recently used values when it holds too much or too many.

    A key must hold all that its value was made from, so that no value is ever stale.

    Args:
        max_weight: The highest total weight of the values, in whatever unit the caller weighs them.
        max_entries: The highest number of values.
    """

    def __init__(self, max_weight: int, max_entries: int = _DEFAULT_MAX_ENTRIES) -> None:
        self.max_weight = max_weight
        self.max_entries = max_entries
        self.clear()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self.clear)  # A value may await a thread that the child lacks.

    def clear(self) -> None:
        self.weight = 0
        """The total size of the values in the cache, in whatever unit the caller of `keep` measures them."""
        self._entries: dict[Hashable, tuple[T, int]] = {}
        """Each cached value and its weight, by key, with the least recently used first."""
        self._lock = Lock()

    def get(self, key: Hashable) -> T | None:
        """Return the value under a key and mark it as just used, or return None if there is none."""
        with self._lock:
            entry = self._entries.pop(key, None)
            if entry is None:
                return None
            self._entries[key] = entry
            return entry[0]

    def keep(self, key: Hashable, value: T, weight: int) -> T:
        """Cache a value of size `weight`, evicting the least recently used as needed, and return the value.

        A value that alone exceeds `max_weight` is returned without being cached.
        """
        if weight > self.max_weight:
            return value
        with self._lock:
            _, replaced_weight = self._entries.pop(key, (None, 0))
            self._entries[key] = value, weight
            self.weight += weight - replaced_weight
            while self.weight > self.max_weight or len(self._entries) > self.max_entries:
                oldest_key = next(iter(self._entries))
                _, dropped_weight = self._entries.pop(oldest_key)
                self.weight -= dropped_weight
        return value
