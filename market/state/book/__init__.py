"""The order book of the XFG rounds, which finds the most profitable trade among everyone's quotes."""
