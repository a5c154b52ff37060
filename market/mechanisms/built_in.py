"""The built-in mechanisms."""

from .clearing.mechanisms import Clearing, ShortestPath
from .dealer import DealerRounds
from .double_auction import DoubleAuction
from .kelly.mechanism import Kelly
from .mechanism import Mechanism
from .vcg import Vcg
from .xfg import Xfg

MECHANISMS: dict[str, type[Mechanism]] = {
    "xfg": Xfg,
    "clearing": Clearing,
    "shortest-path": ShortestPath,
    "dealer": DealerRounds,
    "double-auction": DoubleAuction,
    "vcg": Vcg,
    "kelly": Kelly,
}
