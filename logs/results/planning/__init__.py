"""A plan that has traffic, in a planner's words, for the summary and the report."""
