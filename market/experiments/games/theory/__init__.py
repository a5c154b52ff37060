"""What follows from a table of payoffs, whatever market made it."""
