"""A market as it stands: its clock, its record of events, and its books of quotes."""
