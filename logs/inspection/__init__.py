"""What can be learned from a transaction log alone: `replay` with its audit, `diff` and `explain`."""
