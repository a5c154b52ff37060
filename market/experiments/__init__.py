"""Many runs of a market: studies, games, and environments for learners."""
