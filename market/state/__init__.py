"""The state of a running market: its clock, its record of events, and its books of quotes."""
