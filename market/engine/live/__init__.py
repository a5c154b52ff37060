"""The network in simulated time: calls, changing traffic and failures."""
