"""One link whose calls are worth between 0 and 1: its scenario, and its exact birth-death figures."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax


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
    prices = np.asarray(prices, float)
    buying = load * (1 - prices)
    with np.errstate(divide="ignore"):
        log_weights = np.append(0, np.cumsum(np.log(buying / np.arange(1, len(prices) + 1))))
    admitted = softmax(log_weights)[:-1] * buying
    return admitted @ prices, admitted @ (1 + prices) / 2


def most_welfare(capacity, load):
    found = minimize(lambda p: -exact_rates(p, load)[1], np.full(capacity, 0.5), bounds=[(0, 1)] * capacity)
    return -found.fun
