"""The pages of a plan that has traffic, and of its failures."""
