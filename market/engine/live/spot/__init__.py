"""The spot market, in which each call buys its own route."""
