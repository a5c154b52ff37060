"""Makes the environments. Importing this needs no learning library."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ....scenarios.errors import InputError
from ....scenarios.loading import ScenarioLike
from ...engine.plugins.catalogue import Plugin
from .episodes import Episodes
from .observing import Observe
from .task import Task


def parallel_env(
    scenario: ScenarioLike,
    agents: Sequence[str],
    *,
    out: str | os.PathLike[str] | None = None,
    plugins: Iterable[Plugin] = (),
    observe: Observe = "own",
    act: str = "price",
) -> Any:
    """A PettingZoo `ParallelEnv` in which the named agents and owners are learners. Needs the `rl` extra.

    `observe` is "own", "book" or a function from an `Agent` to numbers, and `act` is "price" or "offer".
    With `out`, each episode writes its log and result to ``out/episode-N``.
    """
    with _needing_extra("parallel_env needs PettingZoo"):
        from .environment import MarketEnv
    names = [agents] if isinstance(agents, str) else list(agents)
    return MarketEnv(Episodes(Task.of(scenario, names, out, plugins, observe, act)))


def gym_env(
    scenario: ScenarioLike,
    agent: str,
    *,
    out: str | os.PathLike[str] | None = None,
    plugins: Iterable[Plugin] = (),
    observe: Observe = "own",
    act: str = "price",
) -> Any:
    """`parallel_env` for one agent or owner, as a Gymnasium `Env`."""
    with _needing_extra("gym_env needs Gymnasium"):
        from .gym_environment import GymEnv
    if not isinstance(agent, str):
        raise InputError(f"gym_env takes one name, not {agent!r}; parallel_env takes several")
    return GymEnv(Episodes(Task.of(scenario, [agent], out, plugins, observe, act)))


@contextmanager
def _needing_extra(need: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        if error.name not in ("pettingzoo", "gymnasium"):
            raise
        raise ImportError(f"{need}: install xfg-market with its `rl` extra") from None
