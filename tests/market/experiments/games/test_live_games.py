"""Games and studies on the spot market, held to the exact figures of a birth-death chain."""

import math
from itertools import product

import pandas as pd
import pytest
import yaml
from games import mean_of
from scipy.optimize import brentq

from xfg.logs.results.game_summary import outcome_legend
from xfg.market import run_game, run_study
from xfg.market.experiments.games.design import GameDesign
from xfg.scenarios.loading import starter

pytestmark = [pytest.mark.compiled, pytest.mark.usefixtures("no_workers")]


def carried(price, capacity, load):
    """The mean number of calls in progress, if those worth the price buy. Values are uniform from 0 to 1."""
    buying = load * max(0, 1 - price)
    weights = [buying**calls / math.factorial(calls) for calls in range(capacity + 1)]
    return buying * (1 - weights[-1] / sum(weights))


def welfare(price, capacity, load):
    return carried(price, capacity, load) * (1 + price) / 2


def exact_toll(capacity, load):
    """The toll at which neither of two links in series gains by a small change of its own."""

    def marginal_profit(toll):
        higher, lower = (own * carried(own + toll, capacity, load) for own in (toll + 1e-6, toll - 1e-6))
        return higher - lower

    return brentq(marginal_profit, 0.1, 0.49)


def series(capacity, load, intercepts=None, **live):
    """The bundled game of two links in series, at any size."""
    game = yaml.safe_load(starter("spot-tolls"))
    for link in game["scenario"]["network"]["links"]:
        link["capacity"] = capacity
    game["scenario"]["traffic"]["demands"][0]["load"] = load
    game["scenario"]["live"] |= live
    if intercepts:
        game["players"][0]["vary"]["intercept"] = intercepts
    return game


@pytest.mark.slow
@pytest.mark.parametrize(
    ("game", "capacity", "load"),
    [("spot-tolls", 10, 20), (series(2, 4, [0.3, 0.35, 0.4, 0.45], duration=5000, interval=5000), 2, 4)],
    ids=["bundled", "small"],
)
def test_links_in_series_find_the_exact_toll_within_a_step(game, capacity, load):
    found = run_game(game, "out", jobs=1)
    play = found["equilibria"][0]
    mix = {row["choice"]["intercept"]: row["share"] for row in play["mix"]["carrier"]}
    for toll in mix:
        assert toll == pytest.approx(exact_toll(capacity, load), abs=0.05)
    assert not found["warnings"]

    # Where the exact toll lies midway between two on the grid, the links mix those two.
    profit = value = 0
    for own, other in product(mix, repeat=2):
        chance = mix[own] * mix[other]
        profit += chance * own * carried(own + other, capacity, load)
        value += chance * welfare(own + other, capacity, load)
    fluid_bound = capacity - capacity**2 / (2 * load)
    assert play["efficiency"] == pytest.approx(value / fluid_bound, rel=0.02)
    assert play["payoffs"]["carrier"] == pytest.approx(profit, rel=0.02)
    assert play["regret_high"] < 0.03 * play["payoffs"]["carrier"]
    assert found["truthful"]["efficiency"] > play["efficiency_high"]


@pytest.mark.slow
def test_a_range_of_tolls_is_refined_toward_the_exact_one():
    game = series(2, 4, {"between": [0, 0.8]}, duration=1000, interval=1000, sample=1000)
    found = run_game(game, "out", jobs=1)
    step = found["players"][0]["ranges"]["intercept"]["step"]
    assert step <= 0.05
    toll = mean_of(found["equilibria"][0], "carrier", "intercept")
    assert toll == pytest.approx(exact_toll(2, 4), abs=0.05)


def test_a_live_games_table_has_each_links_profit_for_a_unit_of_time():
    found = run_game(series(2, 4, [0.2, 0.4], duration=300, interval=50), "out", jobs=1)
    assert not found["warnings"]
    assert found["policy"] == "spot"
    assert "share of the fluid bound" in outcome_legend(found, 8)

    table = pd.read_csv("out/payoffs.csv")
    own_tolls = table["choice"].str.removeprefix("intercept ").astype(float)
    prices = (own_tolls * table["players"]).groupby(table["profile"]).transform("sum")
    exact = own_tolls * [carried(price, 2, 4) for price in prices]
    assert len(table) == 4
    assert list(table["payoff"]) == pytest.approx(list(exact), rel=0.1)


@pytest.mark.slow
def test_the_bundled_study_of_prices_gives_the_exact_profit_and_welfare():
    cells = run_study("monopoly-prices", "out", jobs=1).cells
    for cell in cells:
        price = cell["agents.0.params.intercept"]
        assert cell["link_payoff_mean"] == pytest.approx(price * carried(price, 10, 20), rel=0.015)
        assert cell["revenue_rate_mean"] == pytest.approx(welfare(price, 10, 20), rel=0.015)
    assert max(cells, key=lambda cell: cell["link_payoff_mean"])["agents.0.params.intercept"] == 0.6


@pytest.mark.slow
def test_carriers_markups_on_polska_cost_welfare():
    """A corner of the bundled game: each carrier takes the lowest markup, or one like the equilibrium's."""
    assert not GameDesign("carriers-spot", ()).warnings
    game = yaml.safe_load(starter("carriers-spot")) | {"replications": 2}
    for entry in game["players"]:
        entry["vary"] = {"intercept": [0.05, 0.15]}
    found = run_game(game, "out", jobs=1)

    truthful = found["truthful"]
    play = found["equilibria"][0]
    assert truthful["efficiency"] > 0.97
    assert play["efficiency"] < truthful["efficiency"] - 0.02
    assert all(play["payoffs"][name] > payoff for name, payoff in truthful["payoffs"].items())
