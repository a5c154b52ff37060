"""Failure studies: what a plan loses when each link, node or group fails, and what trading again saves."""
