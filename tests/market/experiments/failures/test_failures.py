import json
from pathlib import Path

import pandas as pd
import pytest

from xfg.logs import read_result, replay, write_report
from xfg.market import rerun_failure, run, run_failures
from xfg.market.experiments.failures.demand_losses import hurt_demands
from xfg.scenarios import InputError, load

pytestmark = [pytest.mark.compiled, pytest.mark.usefixtures("no_workers")]

PLANNING = Path(__file__).parents[3] / "inputs" / "planning"


def less(scenario, failed):
    written = load(scenario).to_dict()
    written["network"]["links"] = [row for row in written["network"]["links"] if not failed(row)]
    return {**written, "groups": {}}


@pytest.mark.parametrize("scenario", ["carrier", "polska"])
@pytest.mark.slow
def test_each_failure_agrees_with_a_separate_run(scenario):
    loaded = load(scenario, set={"market.mechanism": "clearing"})
    rows, before = run_failures(loaded, "out", jobs=1), read_result("out/before")
    assert len(rows) == len(loaded.to_dict()["network"]["links"])
    assert [row["revenue_after"] for row in rows] == pytest.approx(
        sorted(row["revenue_after"] for row in rows)
    )
    for row in rows:
        apart = run(less(loaded, lambda link, row=row: link["id"] == row["failed"]))
        assert row["revenue_after"] == pytest.approx(apart.revenue, rel=5e-4)
        assert row["bound_after"] == pytest.approx(apart.bound, rel=1e-4)
        assert row["revenue_before"] == pytest.approx(before.revenue)
        assert row["revenue_broken"] <= row["revenue_after"] + 1e-6


@pytest.mark.slow
def test_broken_revenue_is_that_of_the_lsps_that_stand():
    rows, before = run_failures("carrier", "out", of="nodes", jobs=1), read_result("out/before")
    for row in rows:
        standing = [lsp for lsp in before.lsps if not any(row["failed"] in link for link in lsp["links"])]
        assert row["revenue_broken"] == pytest.approx(sum(lsp["bandwidth"] for lsp in standing), rel=1e-4)
        assert row["failed"] in row["cut_off"]


@pytest.mark.slow
def test_a_group_fails_together_without_a_live_section():
    (row,) = run_failures("carrier", "out", of="groups", jobs=1)
    apart = run(less("carrier", lambda link: link["id"] in ("Bath-Cork", "Bath-Derby")))
    assert (row["failed"], row["revenue_after"]) == ("east-duct", pytest.approx(apart.revenue, rel=1e-4))
    with pytest.raises(InputError, match="has no `groups`"):
        run_failures("triangle", "other", of="groups")


@pytest.mark.slow
def test_a_row_reruns_to_a_log_that_replays():
    worst = run_failures("carrier", "out", jobs=1)[0]
    assert rerun_failure("carrier", "out", worst["failed"]).revenue == worst["revenue_after"]
    assert replay(f"out/run-{worst['run']}").revenue == pytest.approx(worst["revenue_after"])
    with pytest.raises(InputError, match="Ayr-Bath"):
        rerun_failure("carrier", "out", "Ayr-Bth")


@pytest.mark.slow
def test_resuming_on_two_cores_gives_the_same_table():
    run_failures("carrier", "out", jobs=1)
    tables = {path: path.read_bytes() for path in map(Path, ("out/failures.csv", "out/worst_links.csv"))}
    (journal,) = Path("out").glob("*.jsonl")
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:4]))
    Path("out/failures.csv").unlink()
    run_failures("carrier", "out", jobs=2)
    assert {path: path.read_bytes() for path in tables} == tables


@pytest.mark.slow
def test_the_command_names_those_cut_off_and_the_report_ranks_all(xfg):
    answer = xfg("failures", "carrier", "--out", "out", "--jobs", 1)
    assert answer.status == 0
    assert "cut off: Bath to Goole" in answer.out
    assert "Ely-Goole" in write_report("out").read_text()


def steady(links, demands, **network):
    keys = "id", "from", "to", "capacity", "cost"
    return {
        "network": {"links": [dict(zip(keys, row, strict=False)) for row in links], **network},
        "classes": [{"name": "data", "valuation": "fixed"}],
        "traffic": {"demands": [{"from": a, "to": b, "load": amount} for a, b, amount in demands]},
        "market": {"mechanism": "clearing"},
    }


def hit(scenario):
    return {row["failed"]: row["hardest_hit"] for row in run_failures(scenario, "out", jobs=1)}


@pytest.mark.slow
def test_failures_are_ranked_and_shown_net_of_costs(xfg):
    answer = xfg("failures", PLANNING / "failure-costs.yaml", "--out", "out", "--jobs", 1)
    worst = pd.read_csv("out/failures.csv").iloc[0]
    net = worst.revenue_before - worst.cost_before, worst.revenue_after - worst.cost_after
    assert (worst.failed, net) == ("A-B", pytest.approx((7.2, 1.6)))
    lines = [" ".join(line.split()) for line in answer.out.splitlines()]
    assert {"A-B none 0.00% 22.22% 22.22%", "A-C none 100.00% 100.00% 100.00%"} <= set(lines)


@pytest.mark.slow
def test_what_stands_is_costed_by_the_last_sessions_units():
    scenario = steady([("s", "A", "B", 2), ("t", "A", "B", 2)], [("A", "B", 4)])
    scenario["network"]["links"][0]["costs"] = [0.1, 0.3]
    scenario["market"] |= {"sessions": 2, "shocks": [{"session": 2, "role": "link", "scale": 2}]}
    costs = {row["failed"]: row["cost_broken"] for row in run_failures(scenario, "out", jobs=1)}
    assert costs == pytest.approx({"s": 0, "t": 0.8})


@pytest.mark.slow
def test_a_small_demand_that_loses_much_is_named():
    assert {*hit(PLANNING / "failure-small-loss.yaml").items()} == {
        ("main", "Hub to Village −60%"),
        *((link, "") for link in ("radio", "Hub-City", "Hub-City#2")),
    }


@pytest.mark.slow
def test_it_is_named_beside_large_ones_that_lose_more():
    sizes = dict.fromkeys("ABCD", (1000, 900)) | {"V": (10, 4)}
    links = [(f"{node}{n}", "Hub", node, size) for node in sizes for n, size in enumerate(sizes[node])]
    scenario = steady(links, [("Hub", node, sizes[node][0]) for node in sizes])
    scenario["groups"] = {"duct": [f"{node}0" for node in sizes]}
    (row,) = run_failures(scenario, "out", of="groups", jobs=1)
    assert row["hardest_hit"] == "Hub to A −10%, Hub to B −10%, Hub to C −10%, Hub to V −60% and 1 more"


@pytest.mark.slow
def test_alike_demands_whose_lsps_break_lose_alike_and_all_are_counted():
    links = [("main", "H", "D", 250, 0), ("spare", "H", "D", 100, 0.1)]
    links += [(node, node, "H", 50) for node in "VWXYZ"]
    named = hit(steady(links, [(node, "D", 50) for node in "VWXYZ"]))["main"]
    assert named.count("−60%") == 3 and named.endswith(" and 2 more")


@pytest.mark.slow
def test_no_link_is_called_safe_if_no_failure_ran(xfg):
    Path("frail.py").write_text(
        "from xfg.market import Mechanism\n"
        "class Frail(Mechanism):\n"
        "    def plan(self, call):\n"
        "        assert all(link.capacity for link in call.links)\n"
    )
    options = "--plugin", "frail.py", "--set", "market.mechanism=Frail", "--jobs", 1, "--report"
    answer = xfg("failures", PLANNING / "failure-costs.yaml", "--out", "out", *options)
    assert answer.status and "no failure could be worked out" in answer.out
    assert not Path("out/worst_links.csv").exists()


def after(scenario, lsps):
    """A result with just these LSPs, each a demand's two ends, its links and its bandwidth."""
    rows = [{"from": a, "to": b, "class": "data", "links": links, "bandwidth": n} for a, b, links, n in lsps]
    return run(scenario, set={"market": {"start": rows, "max_rounds": 0}})


@pytest.mark.parametrize(("radio", "named"), [(10, ""), (4, "S to V −60%")])
def test_a_loss_that_others_gain_is_named_only_if_it_could_not_be_given_back(radio, named):
    def network(main):
        links = [("up", "S", "H", 10), ("main", "H", "V", main), ("radio", "H", "V", radio)]
        return load(steady([*links, ("other", "H", "W", 10)], [("S", "V", 10), ("S", "W", 10)]))

    before = after(network(10), [("S", "V", ["up", "main"], 10)])
    now = after(network(0), [("S", "V", ["up", "radio"], 4), ("S", "W", ["up", "other"], 6)])
    assert now.revenue == before.revenue
    assert hurt_demands(network(0), before.lsps, [10, 0], now) == {"cut_off": "", "hardest_hit": named}


@pytest.mark.parametrize("seed", range(4))
def test_a_real_loss_elsewhere_names_none_of_some_equal_rivals(seed):
    links = [("neck", "S", "H", 20), ("main", "X", "V", 10), ("radio", "X", "V", 4)]
    links += [(f"{node}{n}", "H", node, 20) for node in "ABCD" for n in (1, 2)]
    found = hit(steady(links, [("X", "V", 10), *(("S", node, 10) for node in "ABCD")]) | {"seed": seed})
    assert {link: named for link, named in found.items() if named} == {"main": "X to V −60%"}


@pytest.mark.slow
def test_a_loss_in_all_always_has_a_victim_and_a_harmless_failure_none():
    rows = run_failures(load("carrier", set={"traffic.scale": 1.5}), "out", jobs=1)
    rows += run_failures(load("carrier", set={"traffic.scale": 0.5}), "light", jobs=1)
    harmful = [row["revenue_after"] < 0.9999 * row["revenue_before"] for row in rows]
    assert [bool(row["cut_off"] or row["hardest_hit"]) for row in rows] == harmful
    assert set(harmful) == {True, False}


@pytest.mark.slow
def test_a_demand_whose_detour_does_not_pay_is_named():
    assert (
        hit(steady([("s", "A", "B", 5, 0.1), ("t", "A", "B", 5, 2)], [("A", "B", 5)]))["s"] == "A to B −100%"
    )


@pytest.mark.parametrize("of", ["links", "nodes", "groups"])
@pytest.mark.slow
def test_worst_links_and_peaks_agree_with_each_failure_run_again(of):
    rows = run_failures("carrier", "out", of=of, jobs=1)
    results = {"": read_result("out/before")}
    results |= {row["failed"]: rerun_failure("carrier", "out", row["run"], of=of) for row in rows}
    loads = pd.DataFrame(
        {failed: {row["id"]: row["igp_utilisation"] for row in one.links} for failed, one in results.items()}
    )
    for row in pd.read_csv("out/failures.csv").itertuples():
        assert [loads[row.failed].max(), loads[row.failed][row.igp_link]] == pytest.approx([row.igp_peak] * 2)
    worst = pd.read_csv("out/worst_links.csv", keep_default_na=False)
    assert (list(worst), sorted(worst.link)) == (["link", "igp_utilisation", "failed"], sorted(loads.index))
    assert worst.igp_utilisation.round(9).is_monotonic_decreasing
    for link, highest, failed in worst.itertuples(index=False):
        assert [loads.loc[link].max(), loads[failed][link]] == pytest.approx([highest] * 2)
        assert (failed == "") == (highest == pytest.approx(loads[""][link]))


@pytest.mark.parametrize("name", ["ring.graph", "pyntm.csv"])
@pytest.mark.slow
def test_a_cut_in_a_directed_file_takes_both_directions(name):
    file = Path(__file__).parents[3] / "scenarios" / "importers" / "data" / name
    scenario = steady([], []) | {"network": {"file": file}, "traffic": {"all_pairs": {"load": 1}}}
    rows, links = run_failures(scenario, "out", jobs=1), read_result("out/before").links
    assert 2 * len(rows) == len(links)
    for row in rows:
        result = rerun_failure(scenario, "out", row["run"])
        one, other = (link for link in result.links if not link["capacity"])
        assert (one["from"], one["to"], one["igp_utilisation"]) == (other["to"], other["from"], 0)


@pytest.mark.slow
def test_without_all_metrics_the_worst_links_are_the_plans_and_it_says_why(xfg):
    scenario = steady([("s", "A", "B", 10, 0.1), ("t", "A", "B", 5, 0.2)], [("A", "B", 4)])
    scenario["network"]["links"][0]["metric"] = 1
    Path("s.yaml").write_text(json.dumps(scenario))
    answer = xfg("failures", "s.yaml", "--out", "out", "--jobs", 1, "--json")
    assert answer.json["worst_links"] == [
        {"link": "t", "igp_utilisation": None, "failed": "s", "utilisation": 0.8},
        {"link": "s", "igp_utilisation": None, "failed": "", "utilisation": 0.4},
    ]
    assert list(pd.read_csv("out/worst_links.csv")) == ["link", "igp_utilisation", "failed", "utilisation"]
    assert "1 link(s) have no `metric`: t" in answer.err
    assert "igp_peak" not in pd.read_csv("out/failures.csv")


@pytest.mark.slow
def test_rows_from_an_earlier_release_give_no_false_worst_links(xfg):
    command = "failures", PLANNING / "failure-costs.yaml", "--out", "out", "--jobs", 1
    xfg(*command)
    journal = Path("out/journal.jsonl")
    rows = [json.loads(line) for line in journal.read_text().splitlines()]
    old = [{key: row[key] for key in row if key not in ("hotter", "cost_broken")} for row in rows]
    journal.write_text("".join(json.dumps(row) + "\n" for row in old))
    Path("out/worst_links.csv").unlink()
    assert "A-B none - 22.22% 22.22%" in (said := " ".join(xfg(*command).out.split()))
    assert ("add --force" in said, Path("out/worst_links.csv").exists()) == (True, False)
    assert "Worst links" in xfg(*command, "--force").out
