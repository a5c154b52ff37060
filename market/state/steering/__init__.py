"""Agents that are steered turn by turn: all that a market offers to learners and their policies."""
