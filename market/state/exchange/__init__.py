"""A public book of standing quotes, and the exchange on which agents wake and post them."""
