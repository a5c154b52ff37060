"""Tells a run how many cores it may use: all of them, or its share among the workers of a study."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_core_limit = ContextVar[int | None]("cores", default=None)
"""The number of cores that `limited_to` has allowed, or None outside such a block."""


def cores() -> int:
    """Return how many threads the present run may keep busy."""
    if limit := _core_limit.get():
        return limit
    from loky import cpu_count  # It heeds the process's affinity and its container's quota.

    return cpu_count()


@contextmanager
def limited_to(count: int) -> Iterator[None]:
    """Let the runs that are made within this block use at most `count` cores."""
    token = _core_limit.set(count)
    try:
        yield
    finally:
        _core_limit.reset(token)
