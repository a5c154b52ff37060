"""The public book of standing quotes, and the exchange's loop, in which agents wake and post quotes to it."""
