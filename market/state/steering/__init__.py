"""Lets learners and trained policies steer agents, by choosing their actions turn by turn."""
