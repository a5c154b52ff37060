"""SNDlib's native and XML formats are read as their specification defines them."""

from pathlib import Path

import pytest

from xfg.market import run
from xfg.scenarios import InputError, load

SAMPLE = Path(__file__).parents[2] / "inputs" / "planning" / "routing-unit.txt"
XML = """<network><networkStructure><nodes><node id="A"/><node id="B"/><node id="C"/></nodes><links>
<link id="L"><source>A</source><target>B</target><routingCost>2</routingCost>
<preInstalledModule><capacity>100</capacity></preInstalledModule></link></links></networkStructure>
<demands><demand id="D"><source>A</source><target>B</target><routingUnit>63</routingUnit>
<demandValue>10</demandValue><maxPathLength>1</maxPathLength><admissiblePaths>
<admissiblePath id="P"><linkId>L</linkId></admissiblePath></admissiblePaths></demand></demands></network>"""


def read(text):
    Path("file").write_text(text)
    return load({"network": {"file": "file"}, "traffic": {"from_network": True}})


def test_a_demand_counts_routing_units(xfg):
    xfg("new", "s.yaml", "--from", SAMPLE)
    traffic = run("s.yaml").traffic
    assert (traffic["offered"], traffic["carried"]) == (630e6, 100e6)
    assert read(XML).aggregates[0].load == 630


@pytest.mark.parametrize(
    ("node", "place"),
    [("B", None), ("B ( )", None), ("B () () ()", None), ("B ( 1 2 ) () ()", (1, 2)), ("B (1, 2)", (1, 2))],
)
def test_the_forms_of_a_node(node, place):
    assert read(SAMPLE.read_text().replace("B ( 1 1 )", node)).nodes["B"] == place


def test_rules_for_routes_are_reported():
    native = SAMPLE.read_text().replace("UNLIMITED", "1").replace("100 0 0", "100 0 2")
    native = native.replace("B ( 1 1 )", "B\nC") + "ADMISSIBLE_PATHS (\n D (\n P ( L )\n )\n)"
    words = "1 link(s) with a routing cost, 1 demand(s) with a hop limit, 1 admissible path(s)"
    assert words in read(native).warnings[0] and words in read(XML).warnings[0]
    assert read(SAMPLE.read_text()).warnings == []


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("B ( 1 1 )", "B\nA", "the node A is listed again on line 5"),
        ("63", "many", "demand A-B on line 10: its routing unit is many, and counts as 1"),
    ],
)
def test_slips_are_reported(old, new, words):
    assert words in read(SAMPLE.read_text().replace(old, new)).warnings[0]


def test_a_model_file_is_refused():
    with pytest.raises(InputError, match="file:1: this is an SNDlib model file"):
        read(SAMPLE.read_text().replace("type: network", "type: model"))
