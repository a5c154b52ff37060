"""Rates and volumes become units and loads, made-up traffic adds up, and exported results load again."""

import networkx as nx
import pytest
from samples import polska, small

from xfg.market import check, run
from xfg.scenarios import InputError, load


@pytest.mark.parametrize("text", ["10 Gbit/s", "10G", "10gbps", "10 Gb/s", "10,000 Mbit/s", "1e7 kbit/s"])
def test_capacities_as_rates(text):
    scenario = small({"A-B": text}, {"A-B": 1})
    if "," in text:
        with pytest.raises(InputError, match="as you mean it"):
            load(scenario)
    else:
        assert load(scenario, set={"network.unit": "100 kbit/s"}).links[0].capacity == 100_000


def test_bytes_are_not_taken_for_bits():
    with pytest.raises(InputError, match="capacity is 10 GB/s"):
        load(small({"A-B": "10 GB/s"}, {"A-B": 1}))


def test_volumes_become_erlangs_by_the_mix():
    scenario = {
        "network": {"unit": "64 kbit/s", "links": [{"from": "A", "to": "B", "capacity": "2 Mbit/s"}]},
        "classes": [{"name": "voice", "bandwidth": "64k"}, {"name": "video", "bandwidth": "384 kbit/s"}],
        "traffic": {
            "demands": [{"from": "A", "to": "B", "volume": "6.4 Mbit/s"}],
            "mix": {"voice": 2, "video": 3},
        },
    }
    loaded = load(scenario)
    assert [row.load for row in loaded.aggregates] == pytest.approx([40, 10])
    assert loaded.links[0].capacity == 31
    assert "rounded 1 capacities down" in loaded.warnings[0]
    with pytest.raises(InputError, match=r"set traffic\.mix"):
        load(scenario, set={"traffic.mix": None})
    with pytest.raises(InputError, match=r"class voice: .*set network\.unit"):
        load(scenario, set={"network.unit": None})


def test_gravity():
    line = small({"A-B": 10, "B-C": 30}, {})

    def loads(**gravity):
        return [row.load for row in load({**line, "traffic": {"gravity": gravity}}).aggregates]

    assert loads(total=19) == pytest.approx([4, 3, 12])
    assert loads(total=11, weights={"A": 1, "B": 2, "C": 3}) == pytest.approx([2, 3, 6])
    sampled = loads(total=5, weights="random", sample=2)
    assert sum(sampled) == pytest.approx(5)
    assert len(sampled) == 2


def test_scaling_to_a_utilisation():
    line = small({"A-B": 10, "B-C": 30}, {"A-C": 4, "A-B": 2})
    assert check(load(line, set={"traffic.utilisation": 0.5}))["load"] == pytest.approx(12)
    assert [link.capacity for link in load(line, set={"network.utilization": 0.125}).links] == [20, 60]


@pytest.mark.slow
def test_a_result_as_a_graph_frames_and_graphml(xfg):
    result = run(polska(), "out")
    assert result.to_frames()["aggregates"].revenue.sum() == pytest.approx(result.revenue)
    assert xfg("export", "out").status == 0
    assert xfg("export", "out").status == 2
    for graph in (result.to_networkx(), nx.read_graphml("out/result.graphml")):
        assert graph.size("shadow_price") == pytest.approx(sum(row["shadow_price"] for row in result.links))
    for file in ("out/result.graphml", "out/links.csv"):
        again = load({"network": {"file": file}, "traffic": {"file": "out/aggregates.csv"}})
        assert run(again).revenue == result.revenue
