"""Shading by a fixed margin."""

from typing import Any

from ..group import Group, Lots
from ..params import between
from .strategy import GroupStrategy


class Shade(GroupStrategy):
    """Bids a fixed share below its value, and asks that share above its cost."""

    is_proportional = True

    def __init__(self, margin: float = 0.1) -> None:
        self.margin = between("margin", margin)

    def quote(self, lots: Lots, group: Group) -> tuple[Any, Any]:
        return lots.value * (1 - self.margin), lots.cost * (1 + self.margin)
