"""Runs the benchmarks and prints their tables: python benchmarks [NAME...] [OPTION...]"""

import argparse
import tempfile
from pathlib import Path

import exchange
import games
import kernels
import learning
import live
import planning
import reading
import release
import scale
import sizing
import small
import studies
import trading
import training
import viewer
import waiting
from measure import measure, run_command

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument(
    "names",
    nargs="*",
    metavar="NAME",
    help="scale, sizing, planning, waiting, trading, exchange, small, kernels, studies, games, live, "
    "learning, training, reading, viewer or release; default: all",
)
parser.add_argument("--plot", type=Path, help="draw the scale table into this file")
parser.add_argument("--against", metavar="COMMIT", help="the release to compare with")
parser.add_argument(
    "--scenario", type=Path, nargs="+", default=[], help="files for `release`, `planning` or `kernels`"
)
options = parser.parse_args()
commit = options.against or release.BEFORE

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    suites = {
        "scale": lambda: scale.main(folder, options.plot),
        "sizing": lambda: sizing.main(folder),
        "planning": lambda: planning.main(folder, commit, options.scenario),
        "waiting": lambda: waiting.main(folder),
        "trading": lambda: trading.main(folder),
        "exchange": lambda: exchange.main(folder, commit),
        "small": lambda: small.main(folder, commit),
        "kernels": lambda: kernels.main(folder, options.against or kernels.BEFORE, options.scenario),
        "live": lambda: live.main(folder),
        "learning": lambda: learning.main(folder, commit),
        "training": lambda: training.main(folder),
        "reading": lambda: reading.main(folder),
        "viewer": lambda: viewer.main(folder),
        "studies": lambda: studies.main(folder),
        "games": lambda: games.main(folder),
        "release": lambda: release.main(folder, commit, options.scenario),
    }
    if unknown := [name for name in options.names if name not in suites]:
        parser.error(f"there is no benchmark {unknown[0]}")
    for mechanism in (*scale.MECHANISMS, "dealer"):  # Fill the compile cache.
        measure(run_command("backbone55", folder, f"market.mechanism={mechanism}"))
    for suite in options.names or suites:
        suites[suite]()
