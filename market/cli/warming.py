"""Has a second process compile the order book, while a first run compiles the rest."""

import os
import subprocess
import sys

from ...agents.kernels import progress


def share_any_compiling() -> None:
    """Nothing starts unless some kernel is missing from the cache."""

    def start() -> subprocess.Popen[bytes]:
        quiet = subprocess.DEVNULL
        command, forced = [sys.executable, "-P", "-m", __name__], {**os.environ, "XFG_KERNELS": "compiled"}
        return subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=forced)

    if (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1) > 1:
        progress.delegate("book", start)


def _use_an_order_book() -> None:
    import numpy as np

    from ...agents.holdings.lsp_table import LspTable
    from ...agents.quotes import Quotes
    from ...scenarios.loading import load
    from ...scenarios.topology import Topology, ints
    from ..book.order_book import OrderBook

    scenario = {
        "network": {"links": [{"from": "A", "to": "B", "capacity": 1}]},
        "traffic": {"all_pairs": {"load": 1}},
    }
    quotes, lsps = Quotes.blank(1, 1, ints([1])), LspTable.empty(1)
    OrderBook(Topology(load(scenario)), quotes, lsps, np.zeros(1, np.bool_), 0.0).best_trade(0.0)


if __name__ == "__main__":
    _use_an_order_book()
