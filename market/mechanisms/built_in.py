"""Lists the built-in mechanisms under the names that scenarios use.

To add one:

1. Subclass `Mechanism` in a file of its own. Its constructor's parameters are its `market.params`.
2. Import any solver inside the method that needs it. This module is loaded just to check a scenario.
3. Add the class to `MECHANISMS`. The tests of the rule book then run it with all the others.
4. Describe it in `docs/background/model.md`, and name it in `docs/reference/scenarios.md`.
"""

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
"""The class of each built-in mechanism, by the name that `market.mechanism` gives it."""
