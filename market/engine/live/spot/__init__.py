"""The spot market of a live run, in which each call buys its own route and pays rent while it lasts.

Each link has a table of asks by its free bandwidth (`state`). A call buys the cheapest route if that costs no
more than it is worth, and the links note what it would have paid them (`purchases`). At regular reviews each
link works out from those offers what its bandwidth is worth (`opportunity_costs`), and posts new asks
(`reviews`).
"""
