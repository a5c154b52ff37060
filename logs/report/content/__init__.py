"""Gathers everything that a report shows, as plain data. `parts.py` describes that data."""
