"""Games: from a scenario and its players' choices to equilibria, their regret, and what learners do."""
