"""The rules that the auctioneer holds every plan to."""
