"""Finds cheapest routes, and works out how routers would split traffic over them."""
