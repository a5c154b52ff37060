"""Results by group, and what reads a run with redraws, shocks and costs by unit."""

import math
from collections import Counter
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from samples import events, small

from xfg.logs import diff, explain, read_result, replay, write_report
from xfg.market import rerun_failure, run, run_failures

COSTS = {"s1": [10, 30, 70], "s2": [20, 20, 20]}
SHIFT = 15
SESSIONS = 4
MARKET = {
    "network": {
        "links": [
            {"id": "s1", "from": "A", "to": "B", "capacity": 3, "costs": COSTS["s1"]},
            {"id": "s2", "from": "A", "to": "B", "capacity": 3, "cost": 20},
        ]
    },
    "traffic": {
        "buyers": [
            {"name": "b", "from": "A", "to": "B", "quantity": 2, "values": {"uniform": [50, 150]}, "count": 4}
        ]
    },
    "market": {
        "mechanism": "double-auction",
        "sessions": SESSIONS,
        "resale": False,
        "redraw": True,
        "shocks": [{"session": 3, "role": "link", "shift": SHIFT}],
    },
    "owners": [{"name": "firm", "agent": ["b4"], "strategy": "zic"}],
    "agents": [
        {"name": "=mixed", "agent": ["b1", "s1"], "strategy": "zip"},
        {"name": "=mixed", "agent": ["b2"], "strategy": "zic"},
        {"agent": ["s2"], "strategy": "zip"},
    ],
}


@pytest.fixture
def result():
    return run(MARKET, "out")


def payoffs_from_trades(folder):
    """Return each agent's mean payoff over the sessions, from the log's payments and `COSTS`."""
    total = Counter()
    used = Counter()
    session = 1
    for event in events(Path(folder)):
        if event["event"] == "session":
            used = Counter()
            session = event["session"]
        elif event["event"] == "trade":
            (link,) = event["route"]
            paid = event["payments"]
            units = COSTS[link][used[link] : used[link] + event["bandwidth"]]
            used[link] += event["bandwidth"]
            total[link] += paid["links"][0] - sum(cost + SHIFT * (session >= 3) for cost in units)
            total[f"A>B/{event['class']}"] += paid["lsp"] + event["value"]
    return {name: payoff / SESSIONS for name, payoff in total.items()}


def test_session_payoffs_follow_from_the_trades(result):
    expected = payoffs_from_trades("out")
    state = replay("out")
    found = {row["name"]: row["session_payoff"] for row in result.agents}
    assert found == pytest.approx(dict.fromkeys(found, 0) | expected)
    assert any(row["session_payoff"] != row["payoff"] for row in result.agents)
    assert (state.agents, state.owners) == (result.agents, result.owners)
    assert pd.read_csv("out/agents.csv").session_payoff.tolist() == pytest.approx(list(found.values()))
    assert pd.read_csv("out/owners.csv").session_payoff.tolist() == pytest.approx([found["A>B/b4"]])
    assert explain("out", link="s1")["session_payoff"] == found["s1"]


def test_a_replay_that_stops_counts_the_sessions_so_far(result):
    first = replay("out", until=result.sessions[0]["rounds"]).agents
    second = replay("out", until=sum(row["rounds"] for row in result.sessions[:2])).agents
    means = [(one["payoff"] + two["payoff"]) / 2 for one, two in zip(first, second, strict=True)]
    assert [row["session_payoff"] for row in second] == pytest.approx(means)


def test_groups_are_named_by_rules_and_never_by_owners(result):
    assert [row["group"] for row in result.agents] == ["=mixed", "zip", "=mixed", "=mixed", "truthful", "zic"]
    payoff = {row["name"]: row["session_payoff"] for row in result.agents}
    assert {
        (row["name"], row["strategy"], row["role"]): row["session_payoff"] for row in result.strategies
    } == {
        ("=mixed", "zip", "link"): payoff["s1"],
        ("=mixed", "zip", "lsp"): payoff["A>B/b1"],
        ("=mixed", "zic", "lsp"): payoff["A>B/b2"],
        ("truthful", "truthful", "lsp"): payoff["A>B/b3"],
        ("zic", "zic", "lsp"): payoff["A>B/b4"],
        ("zip", "zip", "link"): payoff["s2"],
    }
    assert pd.read_csv("out/agents.csv").group[0] == "'=mixed"


def test_a_live_runs_session_payoff_is_its_live_payoff():
    result = run(small({"A-B": 4, "B-C": 4}, {"A-C": 3}, live={"duration": 20}), "out")
    for rows in (result.agents, result.strategies, replay("out").agents):
        assert [row["session_payoff"] for row in rows] == [row["live_payoff"] for row in rows]
    assert any(row["live_payoff"] != row["payoff"] for row in result.agents)


def test_the_summary_of_a_two_node_market(result, xfg):
    text = result.summary()
    line = next(line for line in text.splitlines() if line.split()[:3] == ["=mixed", "zip", "link"])
    assert line.endswith(f"{payoffs_from_trades('out')['s1']:,.2f}")
    assert not any(words in text for words in ("Route length", "Hops over", "Dearest links", "Blocking"))
    assert "In the last of 4 sessions" in xfg("explain", "out", "--link", "s1").out


@pytest.mark.parametrize(
    "folder",
    sorted(path.parent for path in (Path(__file__).parents[2] / "frozen").glob("*/*/result.json")),
    ids=lambda folder: f"{folder.parent.name}-{folder.name}",
)
def test_stored_results_summarise(folder):
    result = read_result(folder)
    assert result.summary().startswith(f"{result.scenario}: ")


def test_costs_by_unit_in_tables_and_graphs(result):
    shocked = [cost + SHIFT for cost in COSTS["s1"]]
    frame = result.to_frames()["links"]
    table = pd.read_csv("out/links.csv")
    assert frame.costs.tolist() == [shocked, []]
    assert [*map(float, table.costs[0].split("|"))] == shocked
    assert math.isnan(table.cost[0]) and table.cost[1] == 20 + SHIFT
    result.write_graphml("out.graphml")
    edges = {data["id"]: data for *_, data in nx.read_graphml("out.graphml").edges(data=True)}
    assert (edges["s1"]["costs"], edges["s2"]["cost"]) == (table.costs[0], 20 + SHIFT)


def test_diff_finds_where_a_shock_first_tells(result):
    run(MARKET, "calm", set={"market.shocks": []})
    found = diff("out", "calm")
    before = sum(row["rounds"] for row in result.sessions[:2])
    assert found["scenario_differences"] == ["market"]
    assert (found["price_round"] or found["round"]) > before


def test_failures_start_from_the_last_sessions_values_and_costs():
    scenario = {**MARKET, "agents": [], "owners": [], "market": {**MARKET["market"], "mechanism": "xfg"}}
    rows = {row["failed"]: row for row in run_failures(scenario, "out", jobs=1)}
    before = read_result("out/before")
    values = [value for row in before.aggregates for value in row["values"]]
    for failed, other in (("s1", "s2"), ("s2", "s1")):
        after = rerun_failure(scenario, "out", failed)
        assert [value for row in after.aggregates for value in row["values"]] == values
        used = sum(row["bandwidth"] for row in after.lsps)
        assert used and rows[failed]["cost_after"] == sum(cost + SHIFT for cost in COSTS[other][:used])
        assert replay(f"out/run-{rows[failed]['run']}").revenue == pytest.approx(
            rows[failed]["revenue_after"]
        )
    assert "Failures, worst first" in write_report("out").read_text()
