"""The built-in strategies, by the names that scenarios use. They see nothing that a user's strategy cannot.

To add one, write its class in a file of its own, import it here, and add a line to `STRATEGIES`.
`docs/background/architecture.md` gives the steps in full.
"""

from .bandit import Bandit
from .best_response import BestResponse
from .compiled.gd import Gd
from .compiled.kaplan import Kaplan
from .compiled.linear import Linear
from .compiled.shade import Shade
from .compiled.shaver import Shaver
from .compiled.zic import Zic
from .compiled.zip import Zip
from .dealer import Dealer
from .hoarder import Hoarder
from .strategy import AnyStrategy, Truthful

STRATEGIES: dict[str, type[AnyStrategy]] = {
    "truthful": Truthful,
    "shade": Shade,
    "linear": Linear,
    "zic": Zic,
    "zip": Zip,
    "gd": Gd,
    "kaplan": Kaplan,
    "shaver": Shaver,
    "hoarder": Hoarder,
    "dealer": Dealer,
    "bandit": Bandit,
    "best-response": BestResponse,
}
"""The class of each built-in strategy, by the name that a scenario gives as a rule's `strategy`."""
