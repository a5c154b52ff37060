"""Slow, obvious versions of the model, which share no code with the product."""

import itertools
import math
from collections import Counter
from functools import cache

import networkx as nx
import numpy as np
from scipy.integrate import quad
from scipy.optimize import linprog


@cache
def erlang_b(load, connections):
    if connections % 1:
        return 1 / quad(lambda t: math.exp(-t) * (1 + t / load) ** connections, 0, 400, limit=200)[0]
    logs = [n * math.log(load) - math.lgamma(n + 1) for n in range(int(connections) + 1)]
    return 1 / math.fsum(math.exp(min(term - logs[-1], 700)) for term in logs)


class Model:
    def __init__(self, scenario):
        self.scenario = scenario
        self.classes = {kind.name: kind for kind in scenario.classes}
        self.loads = {row[:3]: row.load for row in scenario.aggregates}
        self.shared = scenario.direction == "shared"

    def step(self, name):
        kind = self.classes.get(name)
        return kind.bandwidth if kind and kind.valuation == "erlang-b" else 1

    def revenue(self, key, bandwidth):
        if buyer := self.scenario.buyers.get(key[2]):
            return sum([value for value in buyer.values for _ in range(buyer.quantity)][:bandwidth])
        kind, load = self.classes[key[2]], self.loads[key]
        if kind.valuation == "fixed":
            return kind.revenue * min(load, bandwidth / kind.bandwidth)
        return kind.revenue * load * (1 - erlang_b(load, bandwidth / kind.bandwidth))

    def graph(self, costs):
        graph = nx.MultiGraph() if self.shared else nx.MultiDiGraph()
        graph.add_nodes_from(self.scenario.nodes)
        for link in self.scenario.links:
            graph.add_edge(link.source, link.target, link.id, weight=costs.get(link.id, 1))
        return graph

    def routes(self, key):
        return [
            tuple(edge[2] for edge in path) for path in nx.all_simple_edge_paths(self.graph({}), *key[:2])
        ]

    def direct_keys(self, link):
        ways = [(link.source, link.target), (link.target, link.source)][: 1 + self.shared]
        return [key for key in self.loads if key[:2] in ways]

    def holdings(self, lsps):
        """Bandwidth by LSP and by aggregate, and spare bandwidth by link."""
        by_lsp = {
            ((row["from"], row["to"], row["class"]), tuple(row["links"])): row["bandwidth"] for row in lsps
        }
        held, spare = Counter(), {link.id: link.capacity for link in self.scenario.links}
        for (key, route), bandwidth in by_lsp.items():
            held[key] += bandwidth
            for link in route:
                spare[link] -= bandwidth
        return by_lsp, held, spare

    def total_revenue(self, lsps):
        return sum(self.revenue(key, bandwidth) for key, bandwidth in self.holdings(lsps)[1].items())

    def total_cost(self, lsps):
        return sum(
            self.scenario.costs.get(link, 0) * row["bandwidth"] for row in lsps for link in row["links"]
        )

    def link_quotes(self, link, lot, by_lsp, held, spare, direct):
        """A link's bid and ask, by trying every change to its direct LSPs."""
        keys = self.direct_keys(link) if direct == "link" else []

        def outcomes(sign, limits):
            options = [
                range(0, limit + 1, self.step(key[2])) for key, limit in zip(keys, limits, strict=True)
            ]
            for moves in itertools.product(*options):
                pairs = zip(keys, moves, strict=True)
                yield (
                    sum(moves),
                    sum(self.revenue(k, held[k] + sign * m) - self.revenue(k, held[k]) for k, m in pairs),
                )

        room, need = spare[link.id] + lot, lot - spare[link.id]
        owned = [min(by_lsp.get((key, (link.id,)), 0), lot + self.step(key[2])) for key in keys]
        bid = max(gain for size, gain in outcomes(1, [room] * len(keys)) if size <= room)
        ask = min((-gain for size, gain in outcomes(-1, owned) if size >= need), default=math.inf)
        return bid, ask

    def best_profit(self, lsps, unit, barred, markup=0.0, direct="link"):
        """The best profit per bandwidth unit, by Floyd-Warshall and a scan of every aggregate and LSP.

        With `markup`, bids are that share below the truth and asks that share above it.
        """
        by_lsp, held, spare = self.holdings(lsps)
        best, down, up = -math.inf, 1 - markup, 1 + markup
        fewest = 2 if direct == "link" else 1
        for name in self.classes:
            lot = max(1, unit // self.step(name)) * self.step(name)
            quotes = {
                link.id: self.link_quotes(link, lot, by_lsp, held, spare, direct)
                for link in self.scenario.links
            }
            graph = self.graph({id: up * ask for id, (_, ask) in quotes.items()})
            cheapest = nx.floyd_warshall(graph)
            for key in (key for key in self.loads if key[2] == name):
                cost = cheapest[key[0]][key[1]]
                if graph.has_edge(*key[:2]) or barred[:2] == ("buy", key):
                    allowed = [r for r in self.routes(key) if len(r) >= fewest and ("buy", key, r) != barred]
                    cost = min((sum(up * quotes[link][1] for link in r) for r in allowed), default=math.inf)
                value = self.revenue(key, held[key] + lot) - self.revenue(key, held[key])
                best = max(best, (down * value - cost) / lot)
            for (key, route), bandwidth in by_lsp.items():
                if (
                    key[2] == name
                    and len(route) >= fewest
                    and bandwidth >= lot
                    and ("sell", key, route) != barred
                ):
                    loss = self.revenue(key, held[key]) - self.revenue(key, held[key] - lot)
                    best = max(best, (down * sum(quotes[link][0] for link in route) - up * loss) / lot)
        return best

    def gains(self, key):
        step, load = self.step(key[2]), self.loads[key]
        top = int(load + 7 * load**0.5 + 12) * self.classes[key[2]].bandwidth
        return np.diff([self.revenue(key, bandwidth) for bandwidth in range(0, top + 1, step)])

    def bound(self, prices):
        cheapest = nx.floyd_warshall(self.graph(prices))
        total = sum(prices[link.id] * link.capacity for link in self.scenario.links)
        for key in self.loads:
            total += np.maximum(self.gains(key) - self.step(key[2]) * cheapest[key[0]][key[1]], 0).sum()
        return total

    def split_optimum(self):
        """The best revenue if connections could be split, from a linear program over every route."""
        links = {link.id: row for row, link in enumerate(self.scenario.links)}
        columns, costs, bounds = [], [], []
        for row, key in enumerate(self.loads, len(links)):
            for route in self.routes(key):
                columns.append({row: -1, **{links[link]: 1 for link in route}})
                costs.append(0)
                bounds.append((0, None))
            for gain in self.gains(key):
                columns.append({row: self.step(key[2])})
                costs.append(-gain)
                bounds.append((0, 1))
        matrix = np.zeros((len(links) + len(self.loads), len(columns)))
        for index, column in enumerate(columns):
            matrix[list(column), index] = list(column.values())
        limits = [link.capacity for link in self.scenario.links] + [0] * len(self.loads)
        return -linprog(costs, matrix, limits, bounds=bounds).fun

    def whole_optimum(self):
        """The best revenue less cost of any plan, by trying them all."""
        ids = [link.id for link in self.scenario.links]
        options = [(key, route) for key in self.loads for route in self.routes(key)]

        @cache
        def best(index, spare, held):
            if index == len(options):
                return 0.0
            key, route = options[index]
            last = index + 1 == len(options) or options[index + 1][0] != key
            results = []
            for size in range(0, min(spare[ids.index(link)] for link in route) + 1, self.step(key[2])):
                left = tuple(room - size * (id in route) for id, room in zip(ids, spare, strict=True))
                earned = self.revenue(key, held + size) if last else 0.0
                earned -= size * sum(self.scenario.costs.get(link, 0) for link in route)
                results.append(earned + best(index + 1, left, 0 if last else held + size))
            return max(results)

        return best(0, tuple(link.capacity for link in self.scenario.links), 0)
