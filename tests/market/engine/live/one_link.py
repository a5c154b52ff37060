"""One link whose calls are worth between 0 and 1: its scenario, and its exact birth-death figures."""

import numpy as np
from scipy.optimize import minimize


def one_link(capacity, load, *, strategy=None, params=None, **live):
    """Return a spot market, unless `live` gives another policy. The link L may have a strategy."""
    rules = [{"role": "link", "strategy": strategy, "params": params or {}}] if strategy else []
    return {
        "network": {"links": [{"id": "L", "from": "A", "to": "B", "capacity": capacity}]},
        "classes": [{"name": "call", "call_value": {"uniform": [0, 1]}}],
        "traffic": {"demands": [{"from": "A", "to": "B", "load": load}]},
        "agents": rules,
        "live": {"policy": "spot", **live},
    }


def exact_rates(prices, load):
    """Return the link's profit and the calls' worth, if it asks `prices[n]` with n calls in progress."""
    weight, total, profit, welfare = 1.0, 0.0, 0.0, 0.0
    for calls, price in enumerate(prices):
        buying = load * (1 - price)
        total += weight
        profit += weight * buying * price
        welfare += weight * buying * (1 + price) / 2
        weight *= buying / (calls + 1)
    return profit / (total + weight), welfare / (total + weight)


def most_welfare(capacity, load):
    found = minimize(lambda p: -exact_rates(p, load)[1], np.full(capacity, 0.5), bounds=[(0, 1)] * capacity)
    return -found.fun
