"""A book kept in dicts from a run's log, which tries every route for every question."""

import math
import random
from collections import Counter

from crossed import small_market, some_lsps
from plain import Model

from xfg.scenarios import load


def random_exchange(seed, strategies, **params):
    """Parallel links, costs, several classes and all directions; from a start, links also buy back."""
    rng = random.Random(seed)
    scenario = small_market(rng, most=6)
    scenario["network"]["direction"] = rng.choice(["shared", "duplex", "one-way"])
    for link in scenario["network"]["links"]:
        link["cost"] = rng.choice([0, 0.25, 0.5, 1])
    scenario["market"] = {
        "mechanism": "double-auction",
        "params": {"duration": 12, **params},
        "log_quotes": True,
        "sessions": 3,
    }
    model = Model(load(scenario))
    if rng.random() < 0.5 and all(map(model.routes, model.loads)):
        scenario["market"]["start"] = some_lsps(rng, scenario)
    scenario["agents"] = [{"strategy": name, "share": 1 / len(strategies)} for name in strategies]
    return load(scenario)


class PlainBook:
    """Quotes are by (agent, class, side), and hold a unit price and the number of the line that set it."""

    def __init__(self, scenario):
        self.scenario, model = scenario, Model(scenario)
        self.keys = {row.name: row.key for row in scenario.aggregates}
        self.routes = {name: model.routes(key) for name, key in self.keys.items()}
        self.ends = {link.id: link[1:3] for link in scenario.links} | {n: k[:2] for n, k in self.keys.items()}
        self.quotes, self.held = {}, Counter()

    def kind(self, name):
        return self.scenario.class_of[name].name

    def follow(self, event):
        if event["event"] == "session":
            self.quotes, self.held = {}, Counter()
        for row in event["lsps"] if event["event"] == "start" else ():
            self.held["{from}>{to}/{class}".format(**row), tuple(row["links"])] += row["bandwidth"]
        for _, agent, kind, side, bandwidth, price in event["quotes"] if event["event"] == "quoted" else ():
            key = agent, self.kind(kind), side
            if price is None:
                del self.quotes[key]
            elif not math.isclose(self.price(*key), price / bandwidth, rel_tol=1e-12):
                self.quotes[key] = price / bandwidth, event["seq"]
        if event["event"] == "trade":
            name = "{from}>{to}/{class}".format(**event)
            self.held[name, tuple(event["route"])] += event["bandwidth"] * (
                1 if event["kind"] == "buy" else -1
            )
            self.quotes = {
                key: one for key, one in self.quotes.items() if key[0] not in (name, *event["route"])
            }

    def price(self, agent, kind, side):
        return self.quotes.get((agent, kind, side), (math.nan,))[0]

    def deals(self):
        """Each that the quotes allow or not: its unit profit, kind, LSP agent, route and the quotes in it."""
        for name, key in self.keys.items():
            kind = self.kind(key[2])
            for route in self.routes[name]:
                for deed, own, other, sign in (("buy", "bid", "ask", 1), ("sell", "ask", "bid", -1)):
                    parts = [(name, kind, own), *((link, kind, other) for link in route)]
                    if all(part in self.quotes for part in parts) and (sign > 0 or self.held[name, route]):
                        prices = [self.price(*part) for part in parts]
                        yield sign * (prices[0] - sum(prices[1:])), deed, name, route, parts

    def rivals(self, agent, kind, side):
        """The unit prices that stand for the same goods."""
        ways = {self.ends[agent], self.ends[agent][:: -1 if self.scenario.direction == "shared" else 1]}
        if (agent in self.keys) != (side == "bid"):
            return [self.price(agent, kind, side)] if (agent, kind, side) in self.quotes else []
        return [
            price
            for (other, *rest), (price, _) in self.quotes.items()
            if rest == [kind, side]
            and (other in self.keys) == (agent in self.keys)
            and self.ends[other] in ways
        ]

    def best(self, agent, kind):
        """The best bid and ask, as the manual defines them for this agent."""
        if agent in self.keys:
            asks = [sum(self.price(link, kind, "ask") for link in route) for route in self.routes[agent]]
            bids = self.rivals(agent, kind, "bid")
        else:
            asks = self.rivals(agent, kind, "ask")
            bids = [
                self.price(name, kind, "bid")
                - sum(self.price(one, kind, "ask") for one in route if one != agent)
                for name, routes in self.routes.items()
                for route in routes
                if agent in route
            ]
        return max((bid for bid in bids if bid >= 0), default=None), min(
            (a for a in asks if a >= 0), default=None
        )
