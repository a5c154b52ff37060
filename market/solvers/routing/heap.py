"""A binary min-heap for compiled code, held in two parallel arrays: the keys, and each key's item.

The caller keeps the heap's size. To push, call `sift_up` at slot `size`, and then add 1 to the size. To pop,
read slot 0, take 1 off the size, and call `sift_down`.
"""

from ....agents.kernels.kernel import kernel
from ....scenarios.topology import Floats, Ints


@kernel
def sift_up(keys: Floats, items: Ints, slot: int, key: float, item: int) -> None:
    """Put an item into the heap at the free `slot`, and move it up past every parent with a greater key."""
    while slot and keys[(slot - 1) >> 1] > key:
        parent = (slot - 1) >> 1
        keys[slot] = keys[parent]
        items[slot] = items[parent]
        slot = parent
    keys[slot] = key
    items[slot] = item


@kernel
def sift_down(keys: Floats, items: Ints, size: int) -> None:
    """Replace the heap's root by the entry at `size`, just past its end, and move that down into order."""
    key = keys[size]
    item = items[size]
    slot = 0
    child = 1
    while child < size:
        right_is_less = child + 1 < size and keys[child + 1] < keys[child]
        child += right_is_less  # An `if` would be a branch that the processor cannot predict.
        if keys[child] >= key:
            break
        keys[slot] = keys[child]
        items[slot] = items[child]
        slot = child
        child = 2 * child + 1
    keys[slot] = key
    items[slot] = item
