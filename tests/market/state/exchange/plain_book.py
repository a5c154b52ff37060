"""A slow and obvious twin of the exchange's book, kept in dicts from a run's log. It tries every route."""

import math
import random
from collections import Counter
from typing import NamedTuple

from crossed import small_market, some_lsps
from plain import Model

from xfg.scenarios import load


def random_exchange(seed, strategies, **params):
    """Return a small random exchange that logs its quotes, with its agents split among `strategies`.

    It may have parallel links, costs, several classes, any direction, and LSPs for links to buy back.
    """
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


def aggregate_name(row):
    """Return the name of the aggregate in a trade or an LSP of the log."""
    return "{from}>{to}/{class}".format(**row)


class QuoteKey(NamedTuple):
    """The place of one standing quote."""

    agent: str
    traffic_class: str
    side: str


class PlainDeal(NamedTuple):
    """A trade for which all the quotes stand, whether or not it makes a profit."""

    unit_profit: float
    kind: str
    aggregate: str
    route: tuple[str, ...]
    quotes: list[QuoteKey]
    """The LSP agent's quote, and then each link's."""


class PlainBook:
    """The standing quotes and the LSPs of an exchange, as they follow from its log."""

    def __init__(self, scenario):
        model = Model(scenario)
        self.scenario = scenario
        self.keys = {aggregate.name: aggregate.key for aggregate in scenario.aggregates}
        """Each aggregate's source, target and class, by its name."""
        self.routes = {name: model.routes(key) for name, key in self.keys.items()}
        """All the routes of each aggregate, by its name."""
        self.ends = {link.id: (link.source, link.target) for link in scenario.links}
        """The two nodes of each link and each aggregate, by its id or name."""
        self.ends |= {name: key[:2] for name, key in self.keys.items()}
        self.quotes = {}
        """Each standing quote's unit price and the number of the event that set it, by `QuoteKey`."""
        self.held = Counter()
        """The bandwidth of each LSP, by aggregate name and route."""

    def quoted_class(self, name):
        """Return the name of the class for which links quote when they sell to the class `name`."""
        return self.scenario.class_of[name].name

    def follow(self, event):
        """Bring the book up to date with one event of the log."""
        if event["event"] == "session":
            self.quotes = {}
            self.held = Counter()
        elif event["event"] == "start":
            for lsp in event["lsps"]:
                self.held[aggregate_name(lsp), tuple(lsp["links"])] += lsp["bandwidth"]
        elif event["event"] == "quoted":
            for _, agent, traffic_class, side, bandwidth, price in event["quotes"]:
                key = QuoteKey(agent, self.quoted_class(traffic_class), side)
                if price is None:
                    del self.quotes[key]
                elif not math.isclose(self.price(*key), price / bandwidth, rel_tol=1e-12):
                    self.quotes[key] = price / bandwidth, event["seq"]
        elif event["event"] == "trade":
            name = aggregate_name(event)
            sign = 1 if event["kind"] == "buy" else -1
            self.held[name, tuple(event["route"])] += sign * event["bandwidth"]
            parties = name, *event["route"]
            self.quotes = {key: quote for key, quote in self.quotes.items() if key.agent not in parties}

    def price(self, agent, traffic_class, side):
        """Return the unit price of a standing quote, or NaN."""
        price, _ = self.quotes.get((agent, traffic_class, side), (math.nan, None))
        return price

    def since(self, key):
        """Return the number of the event that set a standing quote's price."""
        _, seq = self.quotes[key]
        return seq

    def deals(self):
        """Yield every purchase and sale for which all the quotes stand, even those that make a loss."""
        for name, (_, _, own_class) in self.keys.items():
            traffic_class = self.quoted_class(own_class)
            for route in self.routes[name]:
                for kind, lsp_side, link_side, sign in (("buy", "bid", "ask", 1), ("sell", "ask", "bid", -1)):
                    keys = [QuoteKey(name, traffic_class, lsp_side)]
                    keys += [QuoteKey(link, traffic_class, link_side) for link in route]
                    if all(key in self.quotes for key in keys) and (kind == "buy" or self.held[name, route]):
                        lsp_price, *link_prices = (self.price(*key) for key in keys)
                        yield PlainDeal(sign * (lsp_price - sum(link_prices)), kind, name, route, keys)

    def rivals(self, agent, traffic_class, side):
        """Return the unit prices that stand for the same goods as an agent's quote, with its own."""
        is_lsp_agent = agent in self.keys
        if is_lsp_agent != (side == "bid"):  # An offer to sell or buy back has no rival.
            has_quote = (agent, traffic_class, side) in self.quotes
            return [self.price(agent, traffic_class, side)] if has_quote else []

        same_ends = {self.ends[agent]}
        if self.scenario.direction == "shared":
            same_ends.add(self.ends[agent][::-1])
        return [
            price
            for key, (price, _) in self.quotes.items()
            if (key.traffic_class, key.side) == (traffic_class, side)
            and (key.agent in self.keys) == is_lsp_agent
            and self.ends[key.agent] in same_ends
        ]

    def best(self, agent, traffic_class):
        """Return the best bid and the best ask that an agent should see, each None if there is none."""

        def asks_along(links):
            return sum(self.price(link, traffic_class, "ask") for link in links)

        if agent in self.keys:
            asks = [asks_along(route) for route in self.routes[agent]]
            bids = self.rivals(agent, traffic_class, "bid")
        else:
            asks = self.rivals(agent, traffic_class, "ask")
            bids = [
                self.price(name, traffic_class, "bid") - asks_along(link for link in route if link != agent)
                for name, routes in self.routes.items()
                for route in routes
                if agent in route
            ]
        # These comparisons also drop the NaN of a missing quote.
        best_bid = max((bid for bid in bids if bid >= 0), default=None)
        best_ask = min((ask for ask in asks if ask >= 0), default=None)
        return best_bid, best_ask
