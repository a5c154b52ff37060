"""The rules that the auctioneer enforces on a mechanism's plan for a call auction.

Equal quotes are treated alike, and nobody does worse than it quoted. The auctioneer pays for no trade, unless
the mechanism allows that.
"""
