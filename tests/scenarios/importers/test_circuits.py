"""The two directions of a link fail as one."""

import random
from pathlib import Path

import pytest

from xfg.market import run_failures
from xfg.scenarios import load
from xfg.scenarios.restoring import restore
from xfg.scenarios.scenario import circuits_of

PLANNING = Path(__file__).parents[2] / "inputs" / "planning"
PYNTM = "INTERFACES_TABLE\nnode_object_name\tremote_node_object_name\tname\tcost\tcapacity\tcircuit_id\n"


def one_way(**network):
    return load({"network": {"direction": "one-way", **network}, "traffic": {"all_pairs": {"load": 1}}})


def from_file(text):
    Path("file").write_text(text)
    return one_way(file="file")


@pytest.mark.slow
def test_a_cut_in_a_table_takes_both_directions(xfg):
    links, traffic = (PLANNING / f"half-failure-{part}.csv" for part in ("links", "traffic"))
    xfg("new", "s.yaml", "--from", links, "--traffic", traffic)
    rows = run_failures("s.yaml", "out", jobs=1)
    assert sorted((row["failed"], row["revenue_after"]) for row in rows) == [("A-B", 0), ("B-C", 0)]


@pytest.mark.parametrize("name", ["ring.graph", "pyntm.csv"])
def test_directed_files_pair_their_links(name):
    scenario = one_way(file=Path(__file__).parent / "data" / name)
    ends = {link.id: link[1:3] for link in scenario.links}
    assert [ends[a] == ends[b][::-1] for a, b in circuits_of(scenario).values()] == [True] * 4


@pytest.mark.parametrize("seed", range(10))
def test_parallel_circuits_pair_by_their_ids_and_survive_the_log(seed):
    rng = random.Random(seed)
    rows = [(*ends, id) for id in range(8) for pair in [rng.sample("ABC", 2)] for ends in (pair, pair[::-1])]
    rng.shuffle(rows)
    scenario = from_file(
        PYNTM + "".join(f"{a}\t{b}\tif\t{rng.randint(1, 2)}\t9\t{id}\n" for a, b, id in rows)
    )
    written = {link.id: row[2] for link, row in zip(scenario.links, rows, strict=True)}
    found = sorted([written[id] for id in links] for links in circuits_of(scenario).values())
    assert found == [[id, id] for id in range(8)]
    assert load(scenario.to_dict()) == restore(scenario.to_dict()) == scenario


def test_parallel_links_without_ids_pair_by_capacity():
    scenario = from_file("from,to,capacity\nA,B,10\nA,B,100\nB,A,100")
    assert circuits_of(scenario) == {"A-B": ["A-B"], "A-B#2": ["A-B#2", "B-A"]}


def test_a_circuit_id_that_joins_nothing_is_reported():
    assert "these do not: 1, 2" in from_file(PYNTM + "A\tB\tx\t1\t9\t1\nB\tA\ty\t1\t9\t2").warnings[0]


def test_a_scenarios_own_links_fail_singly_unless_they_name_a_circuit():
    links = [{"from": a, "to": b, "capacity": 1} for a, b in ("AB", "BC", "BA")]
    assert len(circuits_of(one_way(links=links))) == 3
    links[0]["circuit"] = links[2]["circuit"] = "B-C"
    assert circuits_of(one_way(links=links)) == {"A-B": ["A-B", "B-A"], "B-C": ["B-C"]}
