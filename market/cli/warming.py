"""Has other processes compile the order book and the price search, while a first run compiles the rest."""

import os
import subprocess
import sys
from functools import partial

from ...agents.kernels import progress
from ...scenarios.scenario import Scenario
from ..prices.route_sets import cores


def share_any_compiling(scenario: Scenario) -> None:
    """Nothing starts unless some kernel is compiled. A market of two nodes seldom needs either part."""

    def start(folder: str) -> subprocess.Popen[bytes]:
        quiet, forced = subprocess.DEVNULL, {**os.environ, "XFG_KERNELS": "compiled"}
        command = [sys.executable, "-P", "-m", __name__, folder]
        return subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=forced)

    if len(scenario.nodes) > 2 and cores() > 1:
        for folder in ("book", "prices"):
            progress.delegate(folder, partial(start, folder))


def _use(folder: str) -> None:
    """Call the largest kernels of a folder, for a network of one link."""
    import numpy as np

    from ...agents.holdings.lsp_table import LspTable
    from ...agents.quotes import Quotes
    from ...agents.valuations.link_costs import LinkCosts
    from ...scenarios.loading import load
    from ...scenarios.topology import Topology, ints
    from ..book.order_book import OrderBook
    from ..prices.schedules import Schedules
    from ..prices.search import find_prices

    links = [{"from": "A", "to": "B", "capacity": 1}]
    topology = Topology(load({"network": {"links": links}, "traffic": {"all_pairs": {"load": 1}}}))
    if folder == "book":
        quotes, lsps = Quotes.blank(1, 1, ints([1])), LspTable.empty(1)
        OrderBook(topology, quotes, lsps, np.zeros(1, np.bool_), 0.0).best_trade(0.0)
    else:
        find_prices(
            topology, Schedules.flat(np.ones(1), np.ones(1)), topology.capacity, LinkCosts.flat(np.zeros(1))
        )


if __name__ == "__main__":
    _use(sys.argv[1])
