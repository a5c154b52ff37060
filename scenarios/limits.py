"""The largest input that is accepted.

The limits turn a slip, such as a load given in bit/s, into an error instead of a run that exhausts the memory
or never ends. Each is far above real use, and is stated in the docs.
"""

# Files

FILE_BYTES = 256 * 2**20
"""The most bytes in an input file, or in a workbook once it is unpacked."""
NESTING = 64
"""The most levels of nesting in a YAML, XML or GML file."""
ALIAS_EXPANSION = 1_000_000
"""The most items that the aliases of a YAML file may expand to."""

# Scenarios

NODES = 5_000
LINKS = 10_000
CLASSES = 64
BUYERS = 100_000
AGGREGATES = 2_000_000
SESSIONS = 1_000_000
LISTED_UNITS = 100_000
"""The most units of one link or buyer that may each have their own cost or drawn value.

A buyer may have more units of one value than this, and then quotes for them as one lot.
"""
DRAWN_UNITS = 1_000_000
"""The most units with their own cost in all links together, or with their own drawn value in all buyers."""
LOAD = 1e7
"""The highest load of one aggregate in erlangs, unless its traffic is steady."""
CAPACITY = 10**12
"""The most bandwidth units in one link, or in one connection."""
REVENUE = 1e15
"""The highest revenue of a connection, and the highest value or cost of a bandwidth unit."""
CURVE_POINTS = 100_000_000
"""The most points on all distinct revenue curves together. A curve has about one point for each step."""
QUOTES_IN_FLIGHT = 5_000_000
"""The most quotes on their way at once to an exchange with latency, counted once for each class.

That many take about 250 MB.
"""

# Studies and games

RUNS = 1_000_000
"""The most runs in a study, or in one payoff table of a game."""
ENTRIES = 16
"""The most entries under a game's `players`."""
CHOICES = 1_000
"""The most choices that one entry of a game may have."""
PROFILES = 100_000
"""The most strategy profiles in a game's payoff table."""
LEARNING_RUNS = 100_000
"""The most runs of a game's Q-learners."""
PERIODS = 10**10
"""The most periods in one run of a game's Q-learners."""
Q_VALUES = 20_000_000
"""The most numbers that all the Q-learners of a game may keep together."""

# Live runs

SAMPLES = 1_000_000
"""The most samples in a live run's time series."""
CHANGES = 100_000_000
"""The most auctions, load changes or failures that one recurring cause may bring in a live run."""
CALLS_AT_ONCE = 100_000_000
"""The highest total load of a live run: the mean number of calls that would be in progress at once."""
CALLS = 10**12
"""The most calls that may be expected in a whole live run."""
