"""All that follows from the seed: random streams, and the values that are drawn."""
