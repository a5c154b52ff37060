"""Whole runs and checks. Importing this loads no compiler."""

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
    """Run a scenario to its end. With `out`, write the log and the result into that folder."""
    from .market import Market

    return Market(load(scenario, seed=seed, set=set), out, force=force, plugins=plugins).run()


def check(scenario: ScenarioLike, *, plugins: Iterable[Plugin] = ()) -> dict[str, Any]:
    """Validate a scenario without running it, and return what was understood."""
    lineup = Lineup(load(scenario), plugins)
    lineup.require_room()
    return {**lineup.scenario.facts(), "warnings": [*lineup.scenario.warnings, *lineup.warnings]}
