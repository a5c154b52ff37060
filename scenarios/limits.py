"""The largest input that is accepted. Each limit is far above real use, and stated in the docs."""

FILE_BYTES = 256 * 2**20
NESTING = 64
ALIAS_EXPANSION = 1_000_000
NODES = 5_000
LINKS = 10_000
CLASSES = 64
BUYERS = 100_000
LISTED_UNITS = 100_000
"""Not a refusal: a buyer of more equal units than this quotes for them as one lot."""
DRAWN_UNITS = 1_000_000
"""In all rows whose units are drawn or costed one by one."""
AGGREGATES = 2_000_000
LOAD = 1e7
CAPACITY = 10**12
REVENUE = 1e15
RUNS = 1_000_000
ENTRIES = 16
CHOICES = 1_000
"""For one entry of a game."""
PROFILES = 100_000
LEARNING_RUNS = 100_000
PERIODS = 10**10
Q_VALUES = 20_000_000
SESSIONS = 1_000_000
CURVE_POINTS = 100_000_000
SAMPLES = 1_000_000
CHANGES = 100_000_000
CALLS_AT_ONCE = 100_000_000
CALLS = 10**12
QUOTES_IN_FLIGHT = 5_000_000
"""On an exchange with latency, counted once for each class. They take about 250 MB."""
