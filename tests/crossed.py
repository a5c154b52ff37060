"""Seeded markets that cross all that the catalogue holds, with some careless plug-ins beside it."""

import random

from plain import Model

from xfg.agents import GroupStrategy, Strategy
from xfg.agents.strategies.built_in import STRATEGIES
from xfg.market import Mechanism, Plan
from xfg.market.mechanisms.built_in import MECHANISMS
from xfg.scenarios import load
from xfg.scenarios.policies import POLICIES


class Withholder(Strategy):
    def supply(self, capacity, agent):
        return capacity // 2


class GroupWithholder(GroupStrategy):
    def supply(self, capacity, group):
        return capacity // 2


class Moody(Strategy):
    """Never quotes at a loss, but often not at all."""

    def bid(self, value, agent):
        return None if agent.rng.random() < 0.2 else value * agent.rng.random()

    def ask(self, cost, agent):
        return None if agent.rng.random() < 0.2 else cost * (1 + agent.rng.random())


class InOrder(Mechanism):
    """Serves the aggregates as they are listed, on direct links, and ignores what they hold."""

    keeps_trading = False

    def plan(self, call):
        lsps, room = {}, {link.id: link.capacity for link in call.links}
        for row in sorted(call.aggregates, key=lambda row: -max(call.bids(row), default=0)):
            wanted = sum(bid > 0 for bid in call.bids(row))
            for link in call.links:
                if (link.source, link.target) == row[:2]:
                    steps = min(wanted, room[link.id] // call.step(row))
                    lsps[row, (link.id,)] = steps * call.step(row)
                    room[link.id] -= steps * call.step(row)
                    wanted -= steps
        return Plan(lsps)


class Careless(InOrder):
    """Names any prices and payments at all."""

    def plan(self, call):
        lsps, rng = super().plan(call).lsps, random.Random(len(call.aggregates) + len(call.links))
        prices = {link.id: rng.uniform(0, 2) for link in call.links}
        payments = {row: rng.uniform(0, 5) for row in call.aggregates if rng.random() < 0.5}
        return Plan(lsps, prices, payments=payments, passed_on=rng.random() < 0.5)


PLUGINS = [Withholder, GroupWithholder, Moody, InOrder, Careless]
WITHHOLDERS = ["Withholder", "GroupWithholder"]
EVERY_STRATEGY = [*STRATEGIES, *WITHHOLDERS, "Moody"]
EVERY_MARKET = [
    *({"mechanism": name} for name in (*MECHANISMS, "InOrder", "Careless")),
    {"mechanism": "clearing", "params": {"pricing": "bid"}},
    {"mechanism": "clearing", "params": {"rounds": True}},
    {"mechanism": "clearing", "params": {"prefer": "headroom"}},
    {"mechanism": "xfg", "direct": "trade"},
]


def label(market):
    return "-".join(map(str, [market["mechanism"], *market.get("params", ()), *market.keys() & {"direct"}]))


def small_market(rng, valuations=("erlang-b", "fixed", "erlang-b-continuous"), most=8, buyers=True):
    """A connected network of up to four nodes, with parallel links, costs and several widths."""
    nodes = "ABCD"[: rng.randint(2, 4)]
    pairs = [(rng.choice(nodes[:n]), nodes[n]) for n in range(1, len(nodes))]
    pairs += [rng.sample(nodes, 2) for _ in range(rng.randint(0, 2))]
    costs = rng.choice([[0], [0, 0.1, 0.3]])
    links = [
        {"id": f"L{n}", "from": a, "to": b, "capacity": rng.randint(1, most), "cost": rng.choice(costs)}
        for n, (a, b) in enumerate(pairs)
    ]
    classes = [
        {
            "name": f"k{n}",
            "bandwidth": width,
            "revenue": width * rng.choice([0.5, 1, 1, 2.3]),
            "valuation": rng.choice(valuations),
        }
        for n, width in enumerate(rng.choices([1, 1, 2, 3], k=rng.randint(1, 2)))
    ]

    def ends():
        return dict(zip(("from", "to"), sorted(rng.sample(nodes, 2)), strict=True))

    demands = [
        {**ends(), "class": rng.choice(classes)["name"], "load": rng.choice([1, 2, 2.5, 4])}
        for _ in range(rng.randint(1, 3))
    ]
    crowd = [
        {"name": f"b{n}", **ends(), "values": sorted(rng.choices([0.4, 1, 2, 3], k=rng.randint(1, 3)))[::-1]}
        for n in range(rng.randint(0, 2) if buyers else 0)
    ]
    return {
        "seed": rng.randrange(1000),
        "network": {"direction": rng.choice(["shared", "shared", "duplex"]), "links": links},
        "classes": classes,
        "traffic": {"demands": demands, "buyers": crowd},
    }


def some_lsps(rng, scenario):
    model = Model(load(scenario))
    room, rows = {link.id: link.capacity for link in model.scenario.links}, []
    for key in rng.choices(list(model.loads), k=3):
        route, step = rng.choice(model.routes(key)), model.step(key[2])
        if size := step * rng.randint(0, min(room[link] for link in route) // step):
            room |= {link: room[link] - size for link in route}
            rows.append({"from": key[0], "to": key[1], "class": key[2], "links": route, "bandwidth": size})
    return rows


def with_controls(rng, scenario):
    """Adds some of an experimenter's controls."""
    market, drawn = scenario["market"], {"uniform": [0.1, 1.5]}
    for link in scenario["network"]["links"]:
        if rng.random() < 0.25:
            del link["cost"]
            link["costs"] = rng.choice([drawn, sorted(rng.choices([0, 0.2, 0.4, 1], k=link["capacity"]))])
    if rng.random() < 0.3:
        scenario["network"]["links"].append({"id": "twin", "from": "A", "to": "B", "capacity": 2, "count": 2})
    if scenario["traffic"]["buyers"] and rng.random() < 0.5:
        scenario["traffic"]["buyers"][0] |= {"values": drawn, "quantity": 3}
    shock = rng.choice([{"shift": 0.5}, {"shift": -0.3}, {"scale": 2}]) | rng.choice([{}, {"role": "lsp"}])
    options = {
        "redraw": True,
        "resale": False,
        "ceiling": 5,
        "shocks": [{"session": rng.randint(1, 2), **shock}],
    }
    market |= {key: value for key, value in options.items() if rng.random() < 0.3}
    if market["mechanism"] == "double-auction":
        market["params"] = {"improve": rng.random() < 0.5, "latency": rng.choice([0, 0.3])}
        market["units"] = rng.choice(["auto", [4, 1]])


def with_time(rng, scenario):
    """Adds some of calls' own values, shocks at a time, and traffic that makes no calls."""
    has_lsps = POLICIES[scenario["live"]["policy"]].has_lsps
    for row in scenario["classes"]:
        kind = rng.choice(["same", "uniform", "exponential", "steady" if has_lsps else "same"])
        if kind == "steady":
            row["valuation"] = "fixed"
        elif kind != "same":
            mean = row.pop("revenue")
            row["call_value"] = {kind: [0.2 * mean, 1.8 * mean] if kind == "uniform" else mean}
    if has_lsps and rng.random() < 0.5:
        scenario["traffic"]["buyers"] = [{"name": "b", "from": "A", "to": "B", "values": [2, 1, 0.4]}]
    changes = [{"shift": 0.5}, {"shift": -0.4}, {"scale": 2}, {"scale": 0.3}]
    roles = [{}, {"role": "lsp"}, {"role": "link"}]
    scenario["market"]["shocks"] = [
        {"at": rng.choice([0, 2, 2.7, 4]), **rng.choice(changes), **rng.choice(roles)}
        for _ in range(rng.randint(0, 3))
    ]


def crossed(seed):
    """Successive seeds take every market in turn, under no policy and then under each."""
    rng = random.Random(seed)
    lap, place = divmod(seed, len(EVERY_MARKET))
    policy = [*POLICIES][lap // 2 % len(POLICIES)] if lap % 2 else None
    scenario = small_market(rng, ["erlang-b"], 12, buyers=False) if policy else small_market(rng, most=12)
    market = {**EVERY_MARKET[place], "sessions": rng.choice([1, 1, 2]), "patience": 3}
    market["settlement"] = rng.choice([0, 0.5, 1, "auctioneer"])
    market["max_rounds"] = rng.choice([None, None, None, 4])
    market["start"] = some_lsps(rng, scenario) if rng.random() < 0.6 else []
    rules = [
        {"strategy": rng.choice(EVERY_STRATEGY), "role": role, "share": rng.choice([0.5, 1])}
        for role in ("lsp", "link")
        if rng.random() < 0.6
    ]
    owners = [{"name": "some", "budget": rng.choice([0, 0.7, 3]), **rng.choice([{}, {"role": "lsp"}])}]
    scenario |= {"market": market, "agents": rules, "owners": owners if rng.random() < 0.4 else []}
    if rng.random() < 0.6:
        with_controls(rng, scenario)
    if policy:
        scenario["live"] = {
            "policy": policy,
            "duration": 6,
            "interval": 1,
            "sample": 3,
            "trade_cost": rng.choice([0, 0, 0.05]),
            "log_calls": True,
            "events": [{"at": 1.5, "until": 3.5, "fail": "L0"}, {"at": 2.5, "scale": 3, "node": "B"}],
        }
        if rng.random() < 0.7:
            with_time(rng, scenario)
    return scenario
