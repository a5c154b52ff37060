"""Collects the sealed quotes of a call auction: the links' in `asks.py`, and the LSP agents' in `bids.py`."""
