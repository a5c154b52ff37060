"""The public `run` and `check`, which each take a scenario and give the whole answer in one call.

Importing this module does not load the `Market`, so `check` needs no compiler or solver.
"""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from ...logs.results.result import Result
from ...scenarios.loading import ScenarioLike, load
from .plugins.catalogue import Plugin
from .plugins.lineup import Lineup


def run(
    scenario: ScenarioLike,
    out: str | os.PathLike[str] | None = None,
    *,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    force: bool = False,
    plugins: Iterable[Plugin] = (),
) -> Result:
    """Run a scenario's market to its end, and return the result, an `xfg.logs.Result`.

    To make one trade at a time, or to change the network during a run, use `Market`.

    Args:
        scenario: What to run: the path of a scenario file, the name of a bundled example such as
            "triangle", a dict with a scenario file's keys, or a `Scenario` from `xfg.scenarios.load`.
            `xfg.scenarios.examples()` lists the bundled examples.
        out: The folder in which to write the log (transactions.jsonl), result.json and the CSV tables.
            It is made if need be. With None, nothing is written.
        seed: A seed to use in place of the scenario's own.
        set: Values to replace in the scenario, by dotted key, such as
            ``{"traffic.scale": 1.2, "market.mechanism": "clearing"}``.
        force: Whether to replace the output of an earlier run in `out`.
        plugins: Your own strategies (see `xfg.agents.Strategy`), valuations and mechanisms, as classes or as
            paths of Python files that define them. The scenario refers to each by its class's name.

    Returns:
        A `Result`, whose attributes are the fields of result.json. They include the figures `revenue`,
        `bound` and `efficiency`, and the tables `links`, `aggregates`, `lsps` and `agents`, which are lists
        of dicts. Its `summary()` is the text that `xfg run` prints.

    Raises:
        InputError: The scenario or a plug-in is not valid, `out` is in use by another run, or `out` holds a
            finished run and `force` is not set.
        AgentError: A plug-in raised an exception or gave an answer that is not valid.
        OSError: The output could not be written.

    Example:
        >>> from xfg.market import run
        >>> result = run("triangle")
        >>> result.rounds, round(result.revenue, 3)
        (2, 3.797)

        Run it with twice the traffic and another mechanism, and keep the output:

        >>> changes = {"traffic.scale": 2, "market.mechanism": "clearing"}
        >>> result = run("triangle", "runs/busy", set=changes)
        >>> result.mechanism, result.offered_revenue
        ('clearing', 12.0)
    """
    from .market import Market

    loaded = load(scenario, seed=seed, set=set)
    return Market(loaded, out, force=force, plugins=plugins).run()


def check(scenario: ScenarioLike, *, plugins: Iterable[Plugin] = ()) -> dict[str, Any]:
    """Validate a scenario without running it, and return what was understood.

    Args:
        scenario: What to check: the path of a scenario file, the name of a bundled example, a dict with a
            scenario file's keys, or a `Scenario`.
        plugins: Your own strategies, valuations and mechanisms that the scenario names, as classes or as
            paths of Python files that define them.

    Returns:
        A dict with these keys, as `xfg check --json` prints it:

        - `name` and `direction`: the scenario's name, and the direction of its links.
        - `nodes`, `links`, `classes` and `aggregates`: how many there are of each. `buyers` and `owners`
          are counted too, if there are any.
        - `capacity` and `load`: the sums over all links, in units, and over all aggregates, in erlangs.
        - `read` and `assumed`: lines of text that say which files were read, and what was assumed.
        - `warnings`: lines of text about what is doubtful, such as a setting that has no effect.

    Raises:
        InputError: The scenario or a plug-in is not valid.

    Example:
        >>> from xfg.market import check
        >>> facts = check("triangle")
        >>> facts["links"], facts["capacity"], facts["warnings"]
        (3, 9, [])
    """
    lineup = Lineup(load(scenario), plugins)
    lineup.require_room()
    warnings = [*lineup.scenario.warnings, *lineup.warnings]
    return {**lineup.scenario.facts(), "warnings": warnings}
