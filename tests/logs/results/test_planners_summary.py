"""The summary of a plan that has traffic."""

import json
from pathlib import Path

import pytest
from samples import small

from xfg.logs import read_result, write_report
from xfg.market import run
from xfg.market.engine.outcome import upgrades


def plan(links, demands):
    """Return a small scenario of steady traffic, planned by `clearing`."""
    classes = [{"name": "data", "valuation": "fixed"}]
    return small(links, demands, classes=classes, market={"mechanism": "clearing"})


def words(result):
    """Return a result's summary on one line, with single spaces."""
    return " ".join(result.summary().split())


def test_a_planners_answers_come_before_the_market():
    text = words(run("carrier", set={"traffic.scale": 1.5}))
    parts = [
        "does not fit",
        "Today's routing",
        "Hottest links",
        "Who goes short",
        "What to upgrade",
        "Efficiency",
    ]
    assert sorted(parts, key=text.index) == parts


def test_a_link_that_is_hot_under_either_routing_is_listed():
    result = run("carrier")
    text = words(result)
    for key in ("utilisation", "igp_utilisation"):
        row = max(result.links, key=lambda row: row[key])
        assert f"{row['utilisation']:.1%} {row['igp_utilisation']:.1%}" in text
    assert f"{result.traffic['igp_carried'] / 1e9:.4g} Gbit/s" in text
    assert "all the traffic fits" in text and "What to upgrade" not in text


@pytest.mark.parametrize(("load", "is_full"), [(10, True), (9, False)])
def test_a_full_link_in_a_plan_that_fits_points_to_headroom(load, is_full):
    assert ("prefer: headroom" in words(run(plan({"A-B": 10}, {"A-B": load})))) == is_full


def test_a_plan_made_for_headroom_does_not_point_to_it():
    run(plan({"A-B": 10}, {"A-B": 10}), "out", set={"market.params.prefer": "Headroom"})
    assert "For the lowest peak" not in words(read_result("out")) + write_report("out").read_text()


def test_a_plan_that_is_hotter_than_todays_routing_points_to_headroom():
    scenario = plan({"A-B": 100, "B-C": 100, "A-C": 100}, {"A-C": 80})
    for link, metric in zip(scenario["network"]["links"], (1, 1, 2), strict=True):
        link["metric"] = metric
    assert "prefer: headroom" in words(run(scenario, set={"market.mechanism": "shortest-path"}))


def test_calls_that_are_blocked_by_chance_alone_are_explained():
    text = words(run(small({"A-B": "30M"}, {"A-B": 12}, classes=[{"name": "video", "bandwidth": "1M"}])))
    assert "Calls come at random" in text and "bit/s 99.9%" in text
    assert "Calls come" not in words(run(plan({"A-B": 10}, {"A-B": 12.5})))


def test_a_small_demand_that_loses_most_is_named_beside_the_large():
    links = {f"H-{city}": 900 for city in "ABCDEFG"} | {"H-V": 1, "X-Y": 1}
    text = words(run(plan(links, {f"H-{city}": 1000 for city in "ABCDEFG"} | {"H-V": 5, "H-X": 1})))
    assert "H to V 5 units 4 units 20.0%" in text
    assert "H to X, which has no route" in text
    assert "lose over 1%: 9 of 9. Left with nothing: 1." in text


def test_a_poor_plan_is_not_blamed_on_the_network():
    scenario = plan({"A-B": 10, "B-C": 10, "A-C": 4}, {"A-C": 14})
    text = words(run(scenario, set={"market.mechanism": "shortest-path"}))
    assert "does not fit" not in text
    assert "a better one may carry more" in text and "would not improve the best plan" in text


def test_traffic_that_does_not_pay_is_not_said_not_to_fit():
    scenario = plan({"A-B": 10}, {"A-B": 5})
    scenario["network"]["links"][0]["cost"] = 2
    text = words(run(scenario))
    assert "does not fit" not in text and "Links have costs" in text


def test_the_next_bottleneck_is_named():
    assert "Then full" in (text := words(run(plan({"A-B": 10, "B-C": 12}, {"A-C": 15}))))
    assert "A-B B-C 2 units 2 units more" in text


@pytest.mark.parametrize(
    ("limit", "said"),
    [("_WHOLE", "A-B 1 units more at most 5 units more"), ("_MOST_FLOWS", "A-B at most 5 units more")],
)
def test_a_large_network_claims_only_a_bound(monkeypatch, limit, said):
    monkeypatch.setattr(upgrades, limit, 0)
    assert said in words(run(plan({"A-B": 10, "B-C": 99}, {"A-C": 15})))


def test_calls_whose_worth_is_known_only_up_to_todays_capacity_get_no_advice():
    result = run(small({"A-B": "10M"}, {"A-B": 12}, classes=[{"name": "video", "bandwidth": "1M"}]))
    assert result.traffic["not_carried"] and result.upgrades is None
    assert "not worked out" in words(result)


def test_a_result_without_the_newer_fields_has_a_summary_and_a_page():
    run("carrier", "out", set={"traffic.scale": 1.5})
    stored = json.loads(Path("out/result.json").read_text())
    del stored["upgrades"], stored["traffic"]["igp_carried"]
    for row in stored["links"]:
        del row["utilisation"], row["igp_utilisation"]
    Path("out/result.json").write_text(json.dumps(stored))
    text = words(read_result("out"))
    assert "Hottest links Capacity In use" in text and "not worked out" in text
    assert "this result does not hold it" in write_report("out").read_text()
