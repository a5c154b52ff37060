"""The upper limits on the size of input files, scenarios, studies, games and simulations of calls.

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
"""The most bandwidth units of one link that may have separate costs, or of one buyer, random values.

A buyer may have more units of one value than this, and then quotes for them as one lot.
"""
DRAWN_UNITS = 1_000_000
"""The most bandwidth units that may have separate costs, summed over all of a scenario's links.

The same limit applies to the units with separately drawn values, summed over all its buyers.
"""
LOAD = 1e7
"""The highest load in erlangs that one aggregate of random calls may have. Steady flows may have more."""
CAPACITY = 10**12
"""The most bandwidth units in one link, or in one connection."""
REVENUE = 1e15
"""The highest revenue of a connection, and the highest value or cost of a bandwidth unit."""
CURVE_POINTS = 100_000_000
"""The most points that a run may tabulate in all its distinct curves of revenue against bandwidth.

A curve has about one point for each step of bandwidth.
"""
QUOTES_IN_FLIGHT = 5_000_000
"""The most bids and asks that may be in transit at once, in a market that simulates message delays.

Each is counted once for each traffic class. That many take about 250 MB.
"""

# Studies and games

RUNS = 1_000_000
"""The most runs in a study, or in one payoff table of a game."""
ENTRIES = 16
"""The most groups of players that a game file may list under `players`."""
CHOICES = 1_000
"""The most strategies, or settings of a strategy, that one group of a game's players may choose among."""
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
"""The most times that one recurring thing may happen in a live run (a simulation of calls over time).

Such things are periodic auctions, the steps of a load pattern or a series of matrices, and random failures.
"""
CALLS_AT_ONCE = 100_000_000
"""The highest total load of a live run: the mean number of calls that would be in progress at once."""
CALLS = 10**12
"""The most calls that may be expected in a whole live run."""
