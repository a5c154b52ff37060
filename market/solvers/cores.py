"""How many cores a run may use: all of them, or its share among the workers of a study."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_share = ContextVar[int | None]("cores", default=None)


def cores() -> int:
    """Return how many threads the present run may keep busy."""
    if share := _share.get():
        return share
    from loky import cpu_count  # It heeds the process's affinity and its container's quota.

    return cpu_count()


@contextmanager
def limited_to(count: int) -> Iterator[None]:
    """Let the runs that are made within this block use so many cores."""
    token = _share.set(count)
    try:
        yield
    finally:
        _share.reset(token)
