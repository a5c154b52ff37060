"""What agents quote in a call auction."""
