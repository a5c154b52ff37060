"""Tests that what runs share is worked out once, is never stale, and takes bounded memory."""

import copy
import dataclasses
import gc
import os
import pickle
import random
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import pytest
from crossed import PLUGINS, crossed
from samples import polska, small

from xfg.agents import Strategy, Valuation
from xfg.logs import read_result
from xfg.market import Market, run
from xfg.market.solvers.prices import bound
from xfg.market.state import prepared
from xfg.scenarios import InputError, load, topology
from xfg.scenarios.aggregates import Buyer, TrafficClass
from xfg.scenarios.lru_cache import LruCache
from xfg.scenarios.resolving import caching
from xfg.scenarios.scenario import ValuesAndCosts
from xfg.scenarios.text.document import Document

pytestmark = pytest.mark.compiled


def bidders(capacity=1, **market):
    """Return a call auction in which three buyers with drawn values bid for one link."""
    return {
        "network": {"links": [{"from": "A", "to": "B", "capacity": capacity}]},
        "traffic": {
            "buyers": [{"name": "b", "from": "A", "to": "B", "value": {"uniform": [0, 1]}, "count": 3}]
        },
        "market": {"mechanism": "clearing", **market},
    }


@pytest.fixture
def counted(monkeypatch, forget):
    """Give a function that tells how many times scenarios were resolved, curves made and bounds searched."""
    forget()
    counts = dict.fromkeys(("resolve", "tabulate", "find_prices"), 0)
    for module, name in zip((caching, prepared, bound), counts, strict=True):

        def count(*arguments, name=name, usual=getattr(module, name)):  # noqa: B008
            counts[name] += 1
            return usual(*arguments)

        monkeypatch.setattr(module, name, count)
    return lambda: list(counts.values())


def test_seeds_and_strategies_share_all_that_they_cannot_change(counted):
    line = small({"A-B": 4, "B-C": 3}, {"A-C": 3, "A-B": 2})
    for seed in range(5):
        run(line, seed=seed)
    assert counted() == [1, 1, 1]
    run(line, set={"agents": [{"strategy": "shade", "params": {"margin": 0.3}}]})
    assert counted() == [2, 1, 1]


def test_the_bound_follows_the_seed_where_routes_may_tie(counted):
    for seed in (1, 1, 2):
        run("triangle", seed=seed)
    assert counted() == [1, 1, 2]


@pytest.mark.parametrize("seed", range(60))
def test_earlier_runs_change_no_byte(seed, forget):
    def files(name):
        run(crossed(seed), name, seed=seed + 1, plugins=PLUGINS)
        return {path.name: path.read_bytes() for path in Path(name).iterdir()}

    forget()
    alone = files("alone")
    forget()
    run(crossed(seed), seed=seed + 2, plugins=PLUGINS)
    assert files("after") == files("again") == alone


def rewrite(path, text):
    """Replace a file's text with another of the same size, and keep the file's times."""
    before = Path(path).stat()
    Path(path).write_text(text)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert Path(path).stat().st_size == before.st_size


def test_edited_files_are_noticed():
    text = "network: {file: links.csv}\ntraffic: {demands: [{from: A, to: B, load: %d}]}\n"
    Path("a.yaml").write_text(text % 3)
    Path("links.csv").write_text("from,to,capacity\nA,B,4\n")

    def seen():
        result = run("a.yaml")
        return result.aggregates[0]["load"], result.links[0]["capacity"]

    assert seen() == seen() == (3, 4)
    rewrite("a.yaml", text % 5)
    assert seen() == (5, 4)
    rewrite("links.csv", "from,to,capacity\nA,B,7\n")
    assert seen() == (5, 7)
    Path("links.csv").unlink()
    with pytest.raises(InputError, match="there is no file"):
        seen()


def test_a_new_file_that_a_pattern_takes_is_noticed():
    scenario = small({"A-B": 4, "B-C": 3}, {}) | {"traffic": {"file": "loads/*.csv"}}
    Path("loads").mkdir()
    Path("loads/1.csv").write_text("from,to,load\nA,B,2\n")
    assert [len(load(scenario).aggregates) for _ in range(2)] == [1, 1]
    Path("loads/2.csv").write_text("from,to,load\nA,C,2\n")
    assert len(load(scenario).aggregates) == 2


def test_a_changed_dict_or_graph_is_noticed():
    scenario = bidders()
    assert run(scenario).rounds == 1
    scenario["network"]["links"][0]["capacity"] = 2
    assert run(scenario).rounds == 2
    scenario["network"] = graph = nx.Graph([("A", "B", {"capacity": 1})])
    assert run(scenario).rounds == run(scenario).rounds == 1
    graph.edges["A", "B"]["capacity"] = 3
    assert run(scenario).rounds == 3


def test_what_a_caller_does_to_a_scenario_or_a_result_reaches_no_other():
    expected = copy.deepcopy(run(bidders()))
    for _ in range(2):
        scenario = load(bidders())
        scenario.links[0] = scenario.links[0]._replace(capacity=2)
        scenario.market.params["pricing"] = "bid"
        scenario.warnings.append("mine")
        assert run(scenario).rounds == 2
        for table in vars(run(bidders())).values():
            if isinstance(table, list):
                table.clear()
        assert run(bidders()) == expected


def test_each_seed_gets_its_own_warnings_and_errors():
    scenario = small({"A-B": 4}, {"A-B": 3}, market={"ceiling": 1.5})
    scenario["classes"] = [{"name": "default", "revenue": {"uniform": [1, 2]}}]
    for seed in range(12):
        loaded = load(scenario, seed=seed)
        assert bool(loaded.warnings) == (loaded.classes[0].revenue > 1.5)
    with pytest.raises(InputError, match="seed"):
        load(scenario, seed=-1)


def test_changed_plug_ins_are_noticed():
    class Flat(Valuation):
        rate = 1.0

        def revenue(self, bandwidth, demand):
            return self.rate * min(bandwidth, 2)

    scenario = small({"A-B": 4}, {"A-B": 3}, classes=[{"name": "default", "valuation": "Flat"}])
    assert run(scenario, plugins=[Flat]).bound == 2
    Flat.rate = 3.0
    assert run(scenario, plugins=[Flat]).bound == 6

    text = "from xfg.agents import Strategy\nclass Mine(Strategy):\n    def bid(self, v, a): return %d\n"
    scenario = bidders(params={"pricing": "bid"}) | {"agents": [{"role": "lsp", "strategy": "Mine"}]}
    Path("mine.py").write_text(text % 1)
    assert run(scenario, plugins=["mine.py"]).sessions[0]["mean_price"] == 1
    rewrite("mine.py", text % 2)
    assert run(scenario, plugins=["mine.py"]).sessions[0]["mean_price"] == 2


def with_field(base, name):
    """Return a dataclass as it would be if it were given one more field."""
    return dataclasses.make_dataclass(base.__name__, [(name, int, 0)], bases=(base,), frozen=True)


def test_a_new_field_of_a_class_counts_for_the_prepared_market(counted):
    scenario = load(small({"A-B": 4}, {"A-B": 3}))
    wider = with_field(TrafficClass, "most_hops")
    for most_hops in (1, 2, 1):
        run(dataclasses.replace(scenario, classes=[wider("default", most_hops=most_hops)]))
    assert counted() == [1, 2, 0]


def test_a_new_attribute_of_a_topology_counts_in_its_key_and_the_seed_does_not():
    network = topology.Topology(load("triangle"))
    other = network.reseeded(7)
    assert other.key() == network.key()
    other.headroom = 0.8
    assert other.key() != network.key()


@pytest.mark.parametrize("name", ValuesAndCosts._fields)
def test_each_value_and_cost_counts_for_the_prepared_market(name, forget):
    written = small({"A-B": 2}, {"A-B": 3})
    written["traffic"]["buyers"] = [{"name": "b", "from": "A", "to": "B", "value": 1}]
    scenario = load(written)
    other = {
        "buyers": {"b": Buyer((0.95,))},
        "costs": {"A-B": 0.1},
        "unit_costs": {"A-B": (0.1, 0.2)},
        "revenues": {("A", "B", "default"): 0.5},
    }
    changed = dataclasses.replace(scenario, **{name: other[name]})
    forget()
    alone = run(changed).bound
    forget()
    assert run(scenario).bound != run(changed).bound == alone


@pytest.mark.parametrize("name", ["classes", "top_rate", "price_scale"])
def test_what_is_derived_cannot_read_what_its_key_lacks(name):
    network = topology.Topology(load("triangle", seed=5))
    assert hasattr(network, name)
    assert network.derive(lambda given: (hasattr(given, name), given.seed)) == (False, 0)


def test_a_numbering_cannot_read_what_its_key_lacks(forget, monkeypatch):
    seen = []

    def number(self, layout, usual=topology.Topology._number):
        seen.append((dict(vars(self)), layout))
        usual(self, layout)

    monkeypatch.setattr(topology.Topology, "_number", number)
    forget()
    topology.Topology(load("triangle"))
    [(attributes, layout)] = seen
    assert not attributes
    assert topology._numberings.get(layout)


def test_a_new_field_of_a_document_counts_in_its_key_and_is_among_its_notes():
    document = Document({}, signature=("{}",))
    key = document.key()
    for field in dataclasses.fields(document):
        changed = dataclasses.replace(document, **{field.name: ["other"]})
        is_left_out = field.name in ("data", "files")
        assert (changed.key() == key) == is_left_out
        assert is_left_out or getattr(document.with_messages_from(changed.cacheable_copy()), field.name) == [
            "other"
        ]


@pytest.mark.slow
def test_threads_may_share_a_prepared_market(forget):
    scenario = polska(market={"mechanism": "clearing"})
    seeds = [1, 1, 2, 1, 2, 2]
    alone = {seed: run(scenario, seed=seed) for seed in set(seeds)}
    forget()
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda seed: run(scenario, seed=seed), seeds)) == [*map(alone.get, seeds)]


@pytest.mark.parametrize("seed", range(5))
def test_the_latest_values_that_fit_are_kept(seed):
    rng = random.Random(seed)
    store = LruCache(20, max_entries=4)
    plain = []
    for _ in range(500):
        key = rng.randrange(1, 25)
        assert (store.get(key) is not None) == (key in plain)
        store.keep(key, key, key)
        plain = [other for other in plain if other != key]
        if key <= 20:
            plain.append(key)
        while sum(plain) > 20 or len(plain) > 4:
            del plain[0]
        assert store.weight == sum(plain)


def kept_by(work):
    """Return the bytes that stay allocated after `work` is called, while its result is still held."""
    gc.collect()
    tracemalloc.start()
    held = work()
    sys._clear_internal_caches()  # Python's cache of attributes holds thousands of names that numba looks up.
    gc.collect()
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return size if held else 0


@pytest.mark.slow
def test_many_different_markets_keep_no_more_than_a_few():
    run(bidders())
    few = kept_by(lambda: all(run(bidders(100 + n)) for n in range(80)))
    assert 0 < kept_by(lambda: all(run(bidders(200 + n)) for n in range(200))) < 1.5 * few


@pytest.mark.slow
def test_neither_the_stores_nor_a_result_keep_a_large_route_hierarchy(monkeypatch):
    def finished(seed):
        graph = nx.random_regular_graph(6, 150, seed=seed)
        nx.set_edge_attributes(graph, 5, "capacity")
        return run({"network": graph, "traffic": {"demands": [{"from": "0", "to": "1", "load": 1}]}})

    finished(0)
    whole = kept_by(lambda: finished(1))
    monkeypatch.setattr(topology._derivations, "max_weight", 1000)
    assert 0 < kept_by(lambda: finished(2)) < whole / 2


class Shy(Strategy):
    """A strategy that bids a random share of the true value."""

    def bid(self, value, agent):
        return value * agent.rng.random()


@pytest.mark.slow
@pytest.mark.parametrize("market", [{"redraw": True}, {"mechanism": "xfg", "patience": 0}])
def test_a_session_keeps_only_its_row(market):
    def finished(sessions):
        # The tape keeps the latest 1,000 trades, which the shorter run fills too.
        scenario = bidders(3, sessions=sessions, **market) | {"agents": [{"role": "lsp", "strategy": "Shy"}]}
        running = Market(scenario, plugins=[Shy])
        return running, running.run()

    finished(540)  # This loads all the machine code, which would count as kept.
    few, many = (kept_by(lambda sessions=sessions: finished(sessions)) for sessions in (340, 540))
    assert 0 < (many - few) / 200 < 600


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", ["clearing", "xfg", "double-auction"])
def test_sessions_leave_nothing_for_the_garbage_collector(mechanism):
    run(bidders(mechanism=mechanism))
    market = Market(bidders(mechanism=mechanism, sessions=200))
    gc.collect()
    gc.disable()
    try:
        market.run()
        assert gc.collect() < 100
    finally:
        gc.enable()


@pytest.mark.parametrize(
    "whole",
    [
        vars,
        dataclasses.asdict,
        lambda result: vars(pickle.loads(pickle.dumps(result))),
        lambda result: vars(copy.copy(result)),
        lambda result: vars(dataclasses.replace(result)),
    ],
)
def test_a_result_has_its_deferred_tables_however_it_is_read(whole):
    run("triangle", "out")
    assert list(whole(run("triangle")).items()) == list(vars(read_result("out")).items())
