"""What bandwidth is truly worth: the revenue that it earns each aggregate, and what it costs each link.

`valuation.py` has the base class, and `built_in.py` lists the built-in valuations by name. A run tabulates
each aggregate's valuation once, as `Curves`, and reads only those tables while it trades.
"""
