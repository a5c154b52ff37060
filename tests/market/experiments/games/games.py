"""Small games, and tables made from a plain function of every player's choice."""

import random
import re
import shlex
from itertools import product
from pathlib import Path

import numpy as np

from xfg.market.experiments.games.theory.table import Table


def table_from(players, choices, payoff):
    """`payoff(entry, choice, rivals)` gets, for each entry, the sorted list of the other players' choices."""

    def earned(rivals, entry, key):
        return payoff(
            entry, key[0], [[one for (one,), count in split for _ in range(count)] for split in rivals]
        )

    return Table(players, [[(choice,) for choice in range(count)] for count in choices], earned)


def bimatrix(a, b):
    return table_from(
        [1, 1], a.shape, lambda entry, own, rivals: b[rivals[0][0], own] if entry else a[own, rivals[1][0]]
    )


def random_game(seed, levels=None):
    """Players, choices and a payoff function. With few `levels`, many payoffs are equal."""
    rng = random.Random(seed)
    players = rng.choice([[2], [3], [4], [1, 2], [2, 2], [1, 1, 1], [1]])
    choices = [rng.randint(2, 3) for _ in players]

    def payoff(entry, own, rivals):
        draw = random.Random(repr((seed, entry, own, rivals)))
        return float(draw.randrange(levels)) if levels else draw.uniform(-1, 1)

    return players, choices, payoff


def everyone(players):
    """Each player's entry."""
    return [entry for entry, count in enumerate(players) for _ in range(count)]


def cases(players, choices):
    return product(*(range(choices[entry]) for entry in everyone(players)))


def payoff_in(case, player, players, payoff):
    entries = everyone(players)
    rivals = [
        sorted(choice for other, choice in enumerate(case) if other != player and entries[other] == entry)
        for entry in range(len(players))
    ]
    return payoff(entries[player], case[player], rivals)


def one_link(links, values, **market):
    return {
        "network": {"links": [{"id": "s", "from": "A", "to": "B", **links}]},
        "traffic": {"buyers": [{"name": "b", "from": "A", "to": "B", **values}]},
        "market": {"mechanism": "clearing", **market},
    }


def falling(top, count):
    return [top * (1 - (unit + 0.5) / count) for unit in range(count)]


def linear(name="carrier", role="link", **vary):
    return {"name": name, "role": role, "strategy": "linear", "vary": vary}


def cournot(firms=2, top=12, quantities=range(2, 7), **more):
    scenario = one_link({"capacity": top, "count": firms}, {"values": falling(top, top)})
    return {"scenario": scenario, "players": [linear(quantity=quantities)], "replications": 1, **more}


def auction(bidders, slopes, pricing="bid", sessions=1, **more):
    market = {
        "params": {"pricing": pricing},
        **({"sessions": sessions, "redraw": True} if sessions > 1 else {}),
    }
    scenario = one_link({"capacity": 1}, {"value": {"uniform": [0, 1]}, "count": bidders}, **market)
    return {"scenario": scenario, "players": [linear("bidder", "lsp", slope=slopes)], **more}


def mean_of(equilibrium, entry, param):
    return sum(row["share"] * row["choice"][param] for row in equilibrium["mix"][entry])


def read_nfg(path):
    """The players, their choices, and the payoffs by each player's choice and then by player."""
    head, body = Path(path).read_text(encoding="ascii").split("\n\n")
    assert head.startswith("NFG 1 R ")
    players, *choices = (shlex.split(names) for names in re.findall(r'\{((?: "[^"]*")+) \}', head))
    payoffs = np.array(body.split(), float).reshape(*map(len, choices[::-1]), len(players))
    return players, choices, payoffs.transpose(*reversed(range(len(players))), len(players))
