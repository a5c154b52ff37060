"""Runs bandwidth markets: once, or many times as a study, a game or an environment for learners.

The package has seven rooms, and each imports only those before it:

1. `solvers` has the numerical methods: cheapest routes, the search for clearing prices, and HiGHS programs.
2. `state` is a market as it stands: its clock, its record of events, and its books of quotes.
3. `auction` is all that a mechanism may know and do. It holds a mechanism's trades to the rule book.
4. `mechanisms` has the built-in ways to reach an allocation, such as XFG rounds and the call auction.
5. `engine` takes one run from a scenario to its result. `Market` and `run` are there.
6. `experiments` repeats runs: as studies, failure studies, games and reinforcement learning environments.
7. `cli` is the `xfg` command, which calls the same functions as a user's program does.

To follow a run from the top, start at `engine/market.py`. The published algorithm is `mechanisms/rounds.py`.
"""

from typing import TYPE_CHECKING

from ..logs.lazy_names import on_first_use

if TYPE_CHECKING:
    from .auction.auction import Auction
    from .auction.call import Call
    from .auction.plan import Plan
    from .engine.market import Market
    from .engine.running import check, run
    from .experiments.failures.running import rerun_failure, run_failures
    from .experiments.games.running import run_game
    from .experiments.learning.factories import gym_env, parallel_env
    from .experiments.studies.running import rerun, run_study
    from .mechanisms.mechanism import Mechanism

__all__ = [
    "Auction",
    "Call",
    "Market",
    "Mechanism",
    "Plan",
    "check",
    "gym_env",
    "parallel_env",
    "rerun",
    "rerun_failure",
    "run",
    "run_failures",
    "run_game",
    "run_study",
]

_HOMES = {
    "Auction": "auction.auction",
    "Call": "auction.call",
    "Market": "engine.market",
    "Mechanism": "mechanisms.mechanism",
    "Plan": "auction.plan",
    "check": "engine.running",
    "gym_env": "experiments.learning.factories",
    "parallel_env": "experiments.learning.factories",
    "rerun": "experiments.studies.running",
    "run": "engine.running",
    "rerun_failure": "experiments.failures.running",
    "run_failures": "experiments.failures.running",
    "run_game": "experiments.games.running",
    "run_study": "experiments.studies.running",
}
"""The module that defines each public name, relative to this package."""

__getattr__ = on_first_use(__name__, _HOMES)
"""Each public name is imported when it is first used, so that the command line starts without the engine."""


def __dir__() -> list[str]:
    return __all__
