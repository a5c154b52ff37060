"""Which links a failure takes down, in live runs and in sets of failures."""

import numpy as np
import pytest
from samples import small

from xfg.logs import read_study
from xfg.market import Market, rerun_failure, run_failures
from xfg.market.engine.outages import Parts
from xfg.scenarios import InputError, load

pytestmark = [pytest.mark.compiled, pytest.mark.usefixtures("no_workers")]

LINE = small({"A-B": 4, "B-C": 4}, {"A-C": 2})


@pytest.mark.parametrize(
    ("name", "links"),
    [("A-B", "A-B B-A"), ("C-B", "B-C C-B"), ("A", "A-B B-A"), ("duct", "A-B B-A B-C C-B")],
)
def test_what_a_failure_takes_down(name, links):
    scenario = load(LINE, set={"network.direction": "duplex", "groups.duct": ["A-B", "C"]})
    parts = Parts(scenario)
    assert parts.links_down(parts.named(name)) == links.split()
    market = Market(load(scenario, set={"live.duration": 5}))
    market.env.run(1)
    market.fail(name)
    assert sorted(market.run().live["failures"][0]["links"]) == links.split()


def test_repairing_a_link_does_not_end_the_failure_of_its_node():
    market = Market(load(LINE, set={"network.direction": "duplex", "live.duration": 5}))
    market.env.run(1)
    market.fail("A")
    market.repair("A-B")
    assert market.run().lsps == []


def test_a_set_of_failures_is_not_taken_for_an_unfinished_study():
    run_failures("triangle", "out", jobs=1)
    with pytest.raises(InputError, match=r"a set of failures, not a study.*failures\.csv"):
        read_study("out")
    assert rerun_failure("triangle", "out", np.int64(1)) == rerun_failure("triangle", "again", "1")
