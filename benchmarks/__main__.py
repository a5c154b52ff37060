"""Runs the benchmarks and prints their tables: python benchmarks [NAME...] [OPTION...]"""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

import dealers
import exchange
import games
import learning
import live
import planning
import reading
import release
import scale
import sizing
import small
import startup
import studies
import training
import viewer
import waiting
from measure import measure, run_command

SUITES: dict[str, Callable[[Path, argparse.Namespace], None]] = {
    "scale": lambda folder, options: scale.main(folder, options.plot),
    "sizing": lambda folder, _: sizing.main(folder),
    "planning": lambda folder, options: planning.main(folder, options.scenario),
    "dealers": lambda folder, _: dealers.main(folder),
    "exchange": lambda _folder, _: exchange.main(),
    "small": lambda folder, _: small.main(folder),
    "startup": lambda folder, _: startup.main(folder),
    "waiting": lambda folder, _: waiting.main(folder),
    "studies": lambda folder, _: studies.main(folder),
    "learning": lambda folder, _: learning.main(folder),
    "training": lambda folder, _: training.main(folder),
    "games": lambda folder, _: games.main(folder),
    "live": lambda folder, _: live.main(folder),
    "reading": lambda folder, _: reading.main(folder),
    "viewer": lambda folder, _: viewer.main(folder),
    "release": lambda folder, options: release.main(folder, options.against, options.scenario),
}
"""Each benchmark by its name. It is called with a scratch folder and the command line's options."""

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument(
    "names", nargs="*", metavar="NAME", choices=SUITES, help="%(choices)s; default: all but release"
)
parser.add_argument("--plot", type=Path, help="draw the scale table into this file")
parser.add_argument(
    "--against",
    metavar="COMMIT",
    default=release.LAST_RELEASE,
    help="the commit that `release` compares with",
)
parser.add_argument("--scenario", type=Path, nargs="+", default=[], help="files for `release` or `planning`")
options = parser.parse_args()

with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    for mechanism in (*scale.MECHANISMS, "dealer"):  # Fill the compile cache.
        measure(run_command("backbone55", folder, f"market.mechanism={mechanism}"))
    for name in options.names or [name for name in SUITES if name != "release"]:
        SUITES[name](folder, options)
