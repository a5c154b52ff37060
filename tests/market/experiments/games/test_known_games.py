"""Games whose outcomes are known, from a scenario to game.json."""

from pathlib import Path

import nashpy
import numpy as np
import pandas as pd
import pytest
import yaml
from games import auction, cournot, falling, linear, mean_of, one_link, read_nfg

from xfg.market import run_game
from xfg.market.experiments.games.design import GameDesign
from xfg.scenarios.loading import descriptions, starter

pytestmark = [pytest.mark.compiled, pytest.mark.slow, pytest.mark.usefixtures("no_workers")]


def bundled(name, **changes):
    return yaml.safe_load(starter(name)) | changes


@pytest.mark.parametrize("name", descriptions("game"))
def test_bundled_games_load_without_warnings(name):
    assert not GameDesign(name, ()).warnings


@pytest.mark.parametrize(
    ("game", "firms", "each"),
    [("cournot", 2, 4), (cournot(3, 16, range(2, 7)), 3, 4), (cournot(2, 60, {"between": [0, 60]}), 2, 20)],
    ids=["bundled", "three", "whole-range"],
)
def test_cournot(game, firms, each):
    found = run_game(game, "out", jobs=1)
    play = found["equilibria"][0]
    assert play["mix"] == {"carrier": [{"choice": {"quantity": each}, "share": 1, "players": firms}]}
    assert play["efficiency"] == pytest.approx(1 - 1 / (firms + 1) ** 2)
    assert (play["mean_price"], play["payoffs"]["carrier"]) == pytest.approx(
        (each - 0.5, each * (each - 0.5))
    )
    assert (play["regret"], play["regret_high"], found["truthful"]["efficiency"]) == (0, 0, 1)


def test_bertrand():
    found = run_game("bertrand", "out", jobs=1)
    assert [play["mean_price"] for play in found["equilibria"]] == pytest.approx([3, 2])


def test_bertrand_from_a_range_ends_at_cost():
    scenario = one_link({"capacity": 24, "cost": 2, "count": 2}, {"values": falling(12, 12), "count": 2})
    game = {"scenario": scenario, "players": [linear(intercept={"between": [0, 10]})], "replications": 1}
    found = run_game(game, "out", jobs=1)
    step = found["players"][0]["ranges"]["intercept"]["step"]
    assert step < 0.05
    assert 2 <= found["equilibria"][0]["mean_price"] <= 2 + step + 1e-9


def tolls(top, units, links, apart=False):
    rows = [{"id": f"l{n}", "from": n, "to": n + 1, "capacity": 2 * units} for n in range(links)]
    buyers = [{"name": "b", "from": 0, "to": links, "values": falling(top, units)}]
    entry = linear(intercept={"between": [0, top]})
    return {
        "scenario": {
            "network": {"links": rows},
            "traffic": {"buyers": buyers},
            "market": {"mechanism": "clearing"},
        },
        "players": [entry | {"name": row["id"], "link": row["id"]} for row in rows] if apart else [entry],
        "replications": 1,
    }


@pytest.mark.parametrize(
    ("game", "top", "links"),
    [("tolls", 12, 2), (tolls(100, 150, 2, apart=True), 100, 2), (tolls(7, 200, 3), 7, 3)],
    ids=["bundled", "apart", "three"],
)
def test_links_in_series_each_take_their_part_of_the_top_value(game, top, links):
    play = run_game(game, "out")["equilibria"][0]
    for entry in play["mix"]:
        assert mean_of(play, entry, "intercept") == pytest.approx(top / (links + 1), rel=0.05)
    assert play["efficiency"] == pytest.approx(1 - (links / (links + 1)) ** 2, rel=0.05)


@pytest.mark.parametrize(
    ("bidders", "pricing", "slope"), [(2, "bid", 0.5), (4, "bid", 0.75), (3, "uniform", 1)]
)
def test_bidders_shade_at_first_price_only(bidders, pricing, slope):
    slopes = [slope - 0.2, slope, slope + 0.2]
    play = run_game(auction(bidders, slopes, pricing, sessions=20, replications=20), "out")["equilibria"][0]
    assert mean_of(play, "bidder", "slope") == slope
    assert play["efficiency"] == pytest.approx(1)
    assert play["mean_price"] == pytest.approx((bidders - 1) / (bidders + 1), abs=0.03)


def test_a_snipers_gain_among_zip_traders_leads_to_a_mix():
    game = bundled("traders", replications=8, set={"market.sessions": 2})
    game["players"][0]["choices"] = ["zip", "kaplan"]
    found = run_game(game, "out")
    play = found["equilibria"][0]
    assert (play["kind"], [row["choice"] for row in play["mix"]["trader"]]) == ("mixed", ["zip", "kaplan"])
    assert play["regret"] < play["regret_high"] < 0.1 * play["payoffs"]["trader"]
    assert (found["profiles"], found["has_nfg"], Path("out/game.nfg").exists()) == (21, False, False)


def test_sellers_that_learn_by_turns_collude():
    """Klein's sellers earn far over the equilibrium's 5, and about a quarter of runs end at the most, 9."""
    found = run_game("learning-sellers", "out")
    assert 7.5 <= found["learning"]["payoffs"]["carrier"] <= 8.1
    payoffs = pd.read_csv("out/learning.csv").payoff_carrier
    assert (len(payoffs), payoffs.mean()) == (400, pytest.approx(found["learning"]["payoffs"]["carrier"]))
    assert 0.15 <= (payoffs > 8.99).mean() <= 0.32
    assert (found["equilibria"][0]["payoffs"]["carrier"], found["cartel"]["payoffs"]["carrier"]) == (5, 9)


@pytest.mark.parametrize(
    ("pricing", "informed", "least", "most"),
    [("bid", False, 0, 0.4), ("uniform", False, 0.9, 1), ("bid", True, 0.9, 1)],
)
def test_bidders_learn_to_bid_low_only_at_first_price_and_in_the_dark(pricing, informed, least, most):
    """As Banchio and Skrzypacz found."""
    game = bundled("learning-bidders", replications=1, set={"market.params.pricing": pricing})
    game["learn"] |= {"informed": informed, "runs": 20}
    assert least < run_game(game, "out")["learning"]["mean_price"] < most


def test_unlike_sellers_have_the_equilibria_that_nashpy_finds_in_the_gambit_file():
    """With too little capacity to serve all, prices cycle as Edgeworth said, so the equilibrium is mixed."""
    scenario = one_link(
        {"capacity": 7, "cost": 0.13}, {"values": falling(12, 13)}, mechanism="xfg", settlement=0
    )
    scenario["network"]["links"].append({"id": "t", "from": "A", "to": "B", "capacity": 5, "cost": 0.41})
    entries = [linear(name, intercept=[1.3, 2.1, 2.9, 3.8]) | {"link": name} for name in "st"]
    found = run_game({"scenario": scenario, "players": entries, "replications": 1}, "out", jobs=1)
    players, _, payoffs = read_nfg("out/game.nfg")
    assert players == ["s: s", "t: t"]
    game = nashpy.Game(payoffs[..., 0], payoffs[..., 1])
    assert any(play["kind"] == "mixed" for play in found["equilibria"])
    mixes = []
    for play in found["equilibria"]:
        shares = [{row["choice"]["intercept"]: row["share"] for row in play["mix"][name]} for name in "st"]
        x, y = (np.array([own.get(value, 0) for value in (1.3, 2.1, 2.9, 3.8)]) for own in shares)
        assert list(play["payoffs"].values()) == pytest.approx(game[x, y].tolist())
        mixes.append(np.append(x, y).round(6).tolist())
    assert sorted(mixes) == sorted(np.append(*pair).round(6).tolist() for pair in game.vertex_enumeration())
