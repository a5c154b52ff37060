"""Finds a table's header row, and judges from the words in each heading what its column holds."""
