"""Cheapest routes, and how routers split traffic over them."""
