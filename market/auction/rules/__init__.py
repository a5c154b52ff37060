"""The rules that the auctioneer holds every plan to: ties are fair, trade is voluntary, and it never pays."""
