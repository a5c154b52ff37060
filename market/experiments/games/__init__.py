"""Games: from a scenario and its players' choices to equilibria, their regret, and what learners do.

This is empirical game-theoretic analysis: payoffs are estimated by running the market. An *entry* is a group
of interchangeable players with the same choices, and a *profile* says how many of each entry's players take
each choice. `running.py` takes a game through these stages:

1. `design.py` checks the game, and gives each entry a `Grid` of choices.
2. `samples.py` runs every profile on the same seeds, which fills a payoff table.
3. If a choice is a number in a range, `refinement.py` makes finer tables around the equilibria.
4. `theory` finds the last table's equilibria, and `findings.py` measures their regret on fresh seeds.
5. If the game asks for it, `learning_stage.py` has Q-learners play the first table.
6. `outputs.py` writes the tables.
"""
