"""The public functions that make learning environments. Importing this module needs no learning library."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ....scenarios.errors import InputError
from ....scenarios.loading import ScenarioLike
from ...engine.plugins.catalogue import Plugin
from .episode_stream import EpisodeStream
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
    """Make a PettingZoo environment in which some of a market's agents or owners learn.

    All other agents follow the scenario's strategies. An episode is a whole run, and a learner's rewards sum
    to its payoffs. An owner's observation and action are those of its agents, joined end to end.
    In a live run a step is one `live.interval`, and its reward is what was earned in it.

    Args:
        scenario: A scenario file, the name of a bundled example, a dict or a loaded `Scenario`.
        agents: The learners' names. Each is a link's id, `FROM>TO/CLASS`, or a buyer's or an owner's name.
        out: A folder in which each episode writes its log and result, to `episode-N`. By default none does.
        plugins: The classes and Python files that define what the scenario names, such as strategies.
        observe: What is seen of each agent: "own" for its values and the last prices, "book" for those and
            the standing quotes, or a function from an `Agent` to numbers or a dict of them.
        act: What an action is for each agent: "price" for a bid margin and an ask margin, each from -1 to 1
            with 0 as the truth, or "offer" for those and the share of its capacity or demand that it offers.

    Returns:
        A PettingZoo `ParallelEnv`, which also has `observed`, `members` and `strategy`.

    Raises:
        InputError: If an argument or the scenario is not valid.
        ImportError: If the `rl` extra is not installed.

    Example:
        >>> env = parallel_env("triangle", ["A-B", "B-C"])
        >>> observations, infos = env.reset(seed=1)
        >>> observations, rewards, *_ = env.step({"A-B": [0, 0.1], "B-C": [0, 0]})
        >>> sorted(rewards)
        ['A-B', 'B-C']
        >>> env.close()
    """
    with _needing_extra("parallel_env needs PettingZoo"):
        from .parallel_environment import MarketEnv
    names = [agents] if isinstance(agents, str) else list(agents)
    task = Task.of(scenario, names, out, plugins, observe, act)
    return MarketEnv(EpisodeStream(task))


def gym_env(
    scenario: ScenarioLike,
    agent: str,
    *,
    out: str | os.PathLike[str] | None = None,
    plugins: Iterable[Plugin] = (),
    observe: Observe = "own",
    act: str = "price",
) -> Any:
    """Make a Gymnasium environment in which one of a market's agents or owners learns.

    All other agents follow the scenario's strategies. An episode is a whole run, and the rewards sum to the
    learner's payoffs. An owner's observation and action are those of its agents, joined end to end.
    In a live run a step is one `live.interval`, and its reward is what was earned in it.

    Args:
        scenario: A scenario file, the name of a bundled example, a dict or a loaded `Scenario`.
        agent: The learner's name: a link's id, `FROM>TO/CLASS`, or a buyer's or an owner's name.
        out: A folder in which each episode writes its log and result, to `episode-N`. By default none does.
        plugins: The classes and Python files that define what the scenario names, such as strategies.
        observe: What is seen of each agent: "own" for its values and the last prices, "book" for those and
            the standing quotes, or a function from an `Agent` to numbers or a dict of them.
        act: What an action is for each agent: "price" for a bid margin and an ask margin, each from -1 to 1
            with 0 as the truth, or "offer" for those and the share of its capacity or demand that it offers.

    Returns:
        A Gymnasium `Env`, which also has `observed`, `members` and `strategy`.

    Raises:
        InputError: If an argument or the scenario is not valid.
        ImportError: If the `rl` extra is not installed.

    Example:
        >>> env = gym_env("triangle", "A-B")
        >>> observation, info = env.reset(seed=1)
        >>> observation, reward, terminated, truncated, info = env.step([0, 0.1])
        >>> env.observed[:2], observation.shape
        (('value', 'cost'), (8,))
        >>> env.close()
    """
    with _needing_extra("gym_env needs Gymnasium"):
        from .gym_environment import GymEnv
    if not isinstance(agent, str):
        raise InputError(f"gym_env takes one name, not {agent!r}; parallel_env takes several")
    task = Task.of(scenario, [agent], out, plugins, observe, act)
    return GymEnv(EpisodeStream(task))


@contextmanager
def _needing_extra(need: str) -> Iterator[None]:
    """Turn a missing PettingZoo or Gymnasium into an error that states the `need` and how to meet it."""
    try:
        yield
    except ModuleNotFoundError as error:
        if error.name not in ("pettingzoo", "gymnasium"):
            raise
        raise ImportError(f"{need}: install xfg-market with its `rl` extra") from None
