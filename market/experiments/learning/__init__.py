"""A market as an environment for reinforcement learning."""
