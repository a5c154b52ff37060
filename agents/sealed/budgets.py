"""Cuts the sealed bids of one owner's aggregates so that together they stay within its budget.

The money goes to the bids with the highest price for a unit first. Bids that are tied when it runs out share
what is left. Bids come as *runs*: successive steps of one aggregate that have the same price.
"""

from typing import NamedTuple

import numpy as np

from ...scenarios.topology import Flags, Floats, Ints, ints
from ..holdings.equal_shares import EQUAL, share_in_proportion, weights
from ..valuations.curves import Runs


class Bidders(NamedTuple):
    """The facts about each aggregate that are needed to divide an owner's budget among their bids."""

    step: Ints
    """The least bandwidth that each aggregate trades, called its step, in units."""
    draws: Floats
    """Each aggregate's random tie-break number. Among equal bids, the lowest gets any odd remainder."""
    is_steady: Flags
    """Whether each aggregate is steady traffic, whose fair share is in proportion to its volume."""


def cut_to_budget(budget: float, bids: dict[int, Runs], bidders: Bidders) -> dict[int, Runs]:
    """Return new bids for those aggregates whose `bids` the budget does not cover in full, by aggregate."""
    counts = [len(sizes) for sizes, _ in bids.values()]
    aggregate_of_run = np.repeat(list(bids), counts)
    all_sizes = np.concatenate([sizes for sizes, _ in bids.values()])
    all_prices = np.concatenate([prices for _, prices in bids.values()])
    money = _fund_runs(budget, aggregate_of_run, all_sizes, all_prices, bidders)

    cut_bids = {}
    money_by_aggregate = np.split(money, np.cumsum(counts)[:-1])
    for (aggregate, (sizes, prices)), own_money in zip(bids.items(), money_by_aggregate, strict=True):
        if (own_money < sizes * prices).any():
            cut_bids[aggregate] = _affordable_runs(sizes, prices, own_money)
    return cut_bids


def _fund_runs(budget: float, aggregates: Ints, sizes: Ints, prices: Floats, bidders: Bidders) -> Floats:
    """Divide a budget among runs of bids, highest unit price first, and return each run's money.

    A run is some successive steps of bandwidth that have one price. Each has an item in `aggregates`, `sizes`
    and `prices`. Runs that are tied when the money ends share what is left.
    """
    amounts = sizes * prices
    step = bidders.step[aggregates]
    order = np.lexsort((bidders.draws[aggregates], -prices / step))
    money = _pay_in_turn(budget, amounts, order)
    short_runs = order[(money < amounts)[order]]
    if not len(short_runs):
        return money

    # The money ran out at one run. All runs that bid the same for the same step pool their money afresh.
    marginal = short_runs[0]
    price = prices[marginal]
    is_equal = (step == step[marginal]) & (np.abs(prices - price) <= EQUAL * price)
    tied = np.flatnonzero(is_equal & (sizes > 0))
    members, member_of_run = np.unique(aggregates[tied], return_inverse=True)
    wanted = ints(np.bincount(member_of_run, sizes[tied]))
    shares = _share_pool(money[tied].sum(), price, members, wanted, bidders)

    runs_by_member = np.split(tied, np.flatnonzero(np.diff(member_of_run)) + 1)
    for runs, share in zip(runs_by_member, shares.tolist(), strict=True):
        money[runs] = _pay_in_turn(share, amounts[runs], np.arange(len(runs)))
    return money


def _share_pool(pool: float, price: float, members: Ints, wanted: Ints, bidders: Bidders) -> Floats:
    """Divide a pool of money among aggregates that bid one price, and return each one's money.

    `members` are the aggregates, and `wanted` has the steps of bandwidth that each bids for.
    """
    steps = min(int(pool / price), int(wanted.sum()))
    draws = bidders.draws[members]
    weight = weights(wanted, bidders.is_steady[members].all())
    granted = share_in_proportion(steps, np.zeros_like(wanted), wanted, weight, draws)
    shares = granted * price

    # What is too little for a step goes to one member: one that wants more, and of those one that got least.
    luckiest = np.lexsort((draws, granted, granted == wanted))[0]
    shares[luckiest] += max(0.0, pool - steps * price)
    return shares


def _pay_in_turn(money: float, amounts: Floats, order: Ints) -> Floats:
    """Return how much of each amount is paid, if they are paid in this order while the money lasts."""
    in_order = amounts[order]
    paid_before = np.cumsum(in_order) - in_order
    paid = np.zeros(len(amounts))
    paid[order] = np.clip(money - paid_before, 0, in_order)
    return paid


def _affordable_runs(sizes: Ints, prices: Floats, money: Floats) -> Runs:
    """Cut runs of bids to the steps that their `money` buys, plus one step that is bid what remains.

    A run is some successive steps of bandwidth that have one price. Each run becomes two. The second is empty
    where the money covers the whole run.
    """
    is_short = money < sizes * prices
    steps_bought = ints(money / np.where(is_short, prices, np.inf)).clip(max=sizes - 1)
    whole_steps = np.where(is_short, steps_bought, sizes)
    extra_steps = np.where(is_short, 1, 0)
    remainder = (money - whole_steps * prices).clip(0, prices)
    return np.column_stack((whole_steps, extra_steps)).ravel(), np.column_stack((prices, remainder)).ravel()
