"""Lets reinforcement learners and trained policies control agents, by choosing their actions in a run."""
