"""The order book for trading in rounds, which finds the most profitable trade among everyone's quotes."""
