"""How it runs: the auctioneer, the bound and the command line."""

from typing import TYPE_CHECKING

from ..logs.lazy_names import on_first_use

if TYPE_CHECKING:
    from .auction.auction import Auction
    from .auction.call import Call
    from .auction.plan import Plan
    from .engine.market import Market
    from .engine.running import check, run
    from .experiments.games.running import run_game
    from .experiments.learning.entry import gym_env, parallel_env
    from .experiments.studies.failures import rerun_failure, run_failures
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
    "gym_env": "experiments.learning.entry",
    "parallel_env": "experiments.learning.entry",
    "rerun": "experiments.studies.running",
    "run": "engine.running",
    "rerun_failure": "experiments.studies.failures",
    "run_failures": "experiments.studies.failures",
    "run_game": "experiments.games.running",
    "run_study": "experiments.studies.running",
}

__getattr__ = on_first_use(__name__, _HOMES)
"""So that the command line starts without the engine."""


def __dir__() -> list[str]:
    return __all__
