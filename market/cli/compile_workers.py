"""Shortens a first run by compiling its largest numba kernels in other processes, on idle cores.

numba compiles one kernel at a time. So when `xfg run` first has to compile, it starts a worker process for
each group of large kernels. A worker runs a tiny market, which leaves the group's machine code in the cache
on disk, where the real run finds it.
"""

import os
import subprocess
import sys
from contextlib import suppress
from typing import Any

from ...agents.holdings.direct_use import try_trade
from ...agents.holdings.moves import follow
from ...agents.kernels.switch import switch
from ...scenarios.scenario import Scenario
from ..engine.running import run
from ..solvers.cores import cores
from ..solvers.prices.search_rounds import advance, feasible_flows
from ..state.book.order_book import find_best_trade

KERNEL_GROUPS: dict[str, list[Any]] = {
    "book": [find_best_trade],
    "prices": [advance],
    "others": [try_trade, follow, feasible_flows],
}
"""The numba kernels that each background process compiles ahead of need, by the name of their group.

The groups take about equally long to compile.
"""


def start_workers_on_first_compile(scenario: Scenario) -> None:
    """Arrange for background processes to compile the large numba kernels, if this run has to compile any.

    A market of only two nodes seldom needs the workers' kernels, so it gets none.
    """
    if len(scenario.nodes) > 2:
        switch.before_compiling = [_start_workers]


def _start_workers() -> None:
    """Start a background process to compile each group of numba kernels, unless there is only one core.

    Nobody waits for the processes. They leave their machine code in the cache on disk.
    """
    if cores() <= 1:
        return
    quiet = subprocess.DEVNULL
    environment = {**os.environ, "XFG_KERNELS": ""}  # Or a worker might compile every kernel, or none.
    for group in KERNEL_GROUPS:
        # With -P, no file in the working folder can hide a module.
        command = [sys.executable, "-P", "-m", __name__, group]
        with suppress(OSError):
            subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment)


def compile_group(group: str) -> None:
    """Compile the numba kernels of one of `KERNEL_GROUPS`, by running a tiny market that calls them."""
    for kernel in KERNEL_GROUPS[group]:
        kernel.threshold = 0
    links = [{"from": "A", "to": "B", "capacity": 1}, {"from": "B", "to": "C", "capacity": 1}]
    demands = [{"from": "A", "to": "C", "load": 1}]
    run({"network": {"links": links}, "traffic": {"demands": demands}})


if __name__ == "__main__":
    compile_group(sys.argv[1])
