"""Has other processes compile the largest kernels of a network's market, while a first run waits for one."""

import os
import subprocess
import sys
from contextlib import suppress
from typing import Any

from ...agents.holdings.direct_use import work_out
from ...agents.holdings.moves import follow
from ...agents.kernels.switch import switch
from ...scenarios.scenario import Scenario
from ..engine.running import run
from ..solvers.cores import cores
from ..solvers.prices.search_rounds import advance, fitted
from ..state.book.order_book import find_best_trade

PARTS: dict[str, list[Any]] = {
    "book": [find_best_trade],
    "prices": [advance],
    "others": [work_out, follow, fitted],
}
"""Each part takes about as long to compile as the others."""


def share_any_compiling(scenario: Scenario) -> None:
    """Nothing starts unless some kernel is compiled. A market of two nodes seldom needs these parts."""
    if len(scenario.nodes) > 2:
        switch.before_compiling = [_start_parts]


def _start_parts() -> None:
    quiet = subprocess.DEVNULL
    environment = {**os.environ, "XFG_KERNELS": ""}
    for part in PARTS if cores() > 1 else ():
        command = [sys.executable, "-P", "-m", __name__, part]
        with suppress(OSError):
            subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment)


def compile_part(part: str) -> None:
    """Run a tiny market in which the kernels of this part are compiled at their first call."""
    for kernel in PARTS[part]:
        kernel.threshold = 0
    links = [{"from": a, "to": b, "capacity": 1} for a, b in ("AB", "BC")]
    run({"network": {"links": links}, "traffic": {"demands": [{"from": "A", "to": "C", "load": 1}]}})


if __name__ == "__main__":
    compile_part(sys.argv[1])
