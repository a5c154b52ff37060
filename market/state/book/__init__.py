"""The order book: finds the most profitable trade from the posted quotes."""
