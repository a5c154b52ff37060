"""How it runs: the auctioneer, the bound and the command line."""

from typing import TYPE_CHECKING

from ..logs.lazy_names import on_first_use

if TYPE_CHECKING:
    from .auction.auction import Auction
    from .auction.call import Call
    from .auction.plan import Plan
    from .games.running import run_game
    from .learning.entry import gym_env, parallel_env
    from .market import Market
    from .mechanisms.mechanism import Mechanism
    from .running import check, run
    from .studies.failures import rerun_failure, run_failures
    from .studies.running import rerun, run_study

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
    "Market": "market",
    "Mechanism": "mechanisms.mechanism",
    "Plan": "auction.plan",
    "check": "running",
    "gym_env": "learning.entry",
    "parallel_env": "learning.entry",
    "rerun": "studies.running",
    "run": "running",
    "rerun_failure": "studies.failures",
    "run_failures": "studies.failures",
    "run_game": "games.running",
    "run_study": "studies.running",
}

__getattr__ = on_first_use(__name__, _HOMES)
"""So that the command line starts without the engine."""


def __dir__() -> list[str]:
    return __all__
