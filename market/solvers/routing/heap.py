"""A binary min-heap in two arrays."""

from ....agents.kernels.kernel import kernel
from ....scenarios.topology import Floats, Ints


@kernel
def sift_up(keys: Floats, items: Ints, slot: int, key: float, item: int) -> None:
    while slot and keys[(slot - 1) >> 1] > key:
        parent = (slot - 1) >> 1
        keys[slot], items[slot] = keys[parent], items[parent]
        slot = parent
    keys[slot] = key
    items[slot] = item


@kernel
def sift_down(keys: Floats, items: Ints, size: int) -> None:
    """Replace the root by the entry at `size`, just past the heap's end."""
    key = keys[size]
    item = items[size]
    slot = 0
    child = 1
    while child < size:
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[slot], items[slot] = keys[child], items[child]
        slot = child
        child = 2 * child + 1
    keys[slot] = key
    items[slot] = item
