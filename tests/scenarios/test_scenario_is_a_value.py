"""A loaded scenario stays as it was loaded, whatever happens to what it came from."""

import copy
import dataclasses
import itertools
import pickle
import shutil
import threading
from collections import defaultdict
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from crossed import crossed
from samples import small

from xfg.market import Market, gym_env, run, run_failures, run_study
from xfg.scenarios import InputError, Scenario, limits, load
from xfg.scenarios.experiments.study import Study
from xfg.scenarios.restoring import restore


def line():
    """Return a small scenario as a new dict: three nodes in a line, with two demands."""
    return small({"A-B": 4, "B-C": 3}, {"A-C": 3, "A-B": 2})


def containers(value):
    """Return all the lists and dicts within a value, by id. A scenario's document is left out."""
    if dataclasses.is_dataclass(value):
        return containers(tuple(part for name, part in vars(value).items() if name != "document"))
    if not isinstance(value, dict | list | tuple):
        return {}
    found = {} if isinstance(value, tuple) else {id(value): value}
    for part in value.values() if isinstance(value, dict) else value:
        found |= containers(part)
    return found


def wreck(value):
    """Empty every list and dict within a value, which shows up in anything that shares one of them."""
    for container in containers(value).values():
        container.clear()


def reloaded(scenario):
    """Return the scenario as two dicts: under another seed, and after a change that resolves it again."""
    return [load(scenario, seed=5).to_dict(), load(scenario, set={"name": "other"}).to_dict()]


def test_a_sweep_and_then_a_loop_over_seeds_runs_each_scenario():
    written = line()
    sweep = []
    for capacity in (1, 2, 3):
        written["network"]["links"][0]["capacity"] = capacity
        sweep.append(load(written))
    for seed in (1, 2):
        assert [run(scenario, seed=seed).links[0]["capacity"] for scenario in sweep] == [1, 2, 3]


@pytest.mark.parametrize("seed", range(30))
def test_no_edit_of_the_dict_the_changes_or_what_is_handed_out_is_seen(seed, forget):
    untouched = load(crossed(seed))
    expected = copy.deepcopy([untouched.to_dict(), *reloaded(untouched)])
    forget()
    for _ in ("resolved", "remembered"):
        written = copy.deepcopy(crossed(seed))  # Its rows are shared with other tests.
        changes = {"traffic": written.pop("traffic")}
        scenario = load(written, set=changes)
        wreck([written, changes, scenario.to_dict(), scenario.facts()])
        assert [scenario.to_dict(), *reloaded(scenario)] == expected
        wreck(scenario)


def every_field():
    """Yield scenarios that between them use each field that a file can set."""
    written = line() | {"groups": {"duct": ["A-B"]}, "owners": [{"name": "o", "role": "link"}]}
    written["network"]["unit"] = "1 Mbit/s"
    written["network"]["links"][0] |= {"metric": 2, "circuit": "c", "cost": {"uniform": [0, 0.1]}}
    written["agents"] = [{"role": "lsp", "strategy": "shade", "params": {"margin": 0.1}}]
    written["classes"] = [{"name": "call", "call_value": {"exponential": 2}}]
    yield load(written | {"market": {"shocks": [{"at": 1, "scale": 2}]}, "live": {"duration": 5}})
    yield load(written | {"live": {"duration": 5, "events": [{"at": 1, "fail": "duct"}]}})
    written["network"]["links"][1] |= {"id": "l", "count": 2, "costs": [0.1, 0.2, 0.3]}
    written["traffic"]["buyers"] = [{"name": "b", "from": "A", "to": "B", "value": 1, "count": 2}]
    start = [{"from": "A", "to": "B", "links": ["A-B"], "bandwidth": 1}]
    shocks = [{"session": 2, "role": "lsp", "scale": 2}]
    yield load(written | {"market": {"sessions": 2, "units": [2, 1], "start": start, "shocks": shocks}})


def test_every_field_reaches_the_dict_on_which_studies_run_and_resume():
    scenarios = list(every_field())
    names = [field.name for field in dataclasses.fields(Scenario)]
    unused = [name for name in names if not any(getattr(scenario, name) for scenario in scenarios)]
    assert unused == ["revenues", "call_values"], "use each new field in every_field; shocks set these"
    assert [restore(scenario.to_dict()) for scenario in scenarios] == scenarios


@pytest.mark.slow
def test_a_scenario_shares_nothing_with_another_load_or_with_what_it_hands_out(forget):
    forget()
    for first, second, third in zip(every_field(), every_field(), every_field(), strict=True):
        parts = [first, second, third, first.to_dict(), first.facts(), first.document.data, run(first)]
        found = [set(containers(part)) for part in parts]
        assert not any(one & other for one, other in itertools.combinations(found, 2))


class Town:
    """A graph node that is not text, and whose name can be changed after loading."""

    def __init__(self, name):
        self.name = name

    def __str__(self):
        return self.name


@pytest.mark.parametrize("extra", [None, Town, lambda: 0, threading.Lock()])
@pytest.mark.parametrize("key", [None, "network.graph"])
def test_no_edit_of_a_graph_is_seen_whatever_objects_it_holds(extra, key):
    town = Town("A")
    place = np.array([1.0, 2.0])
    graph = nx.Graph([(town, "B", {"capacity": 4, "extra": extra})], demands={town: {"B": 3}})
    graph.add_node("B", pos=place, home=graph)
    written = {"traffic": {"from_network": True}}
    scenario = load(written, set={key: graph}) if key else load(written | {"network": graph})
    expected = scenario.to_dict()
    assert graph.edges[town, "B"]["extra"] is extra
    graph.edges[town, "B"]["capacity"] = 9
    graph.graph["demands"][town]["B"] = 9
    graph.add_edge("B", "C", capacity=1)
    place[0] = 9
    town.name = "Z"
    assert reloaded(scenario) == [expected | {"seed": 5}, expected | {"name": "other"}]
    assert reloaded(pickle.loads(pickle.dumps(scenario))) == reloaded(scenario)


def test_no_edit_of_an_array_or_of_a_dict_that_cannot_be_pickled_is_seen():
    array = np.array([1.0, 2.0])
    params = defaultdict(lambda: 0, margins=array)
    scenario = load(line(), set={"agents": [{"strategy": "Mine", "params": params}]})
    array[0] = 9
    params["more"] = 1
    assert load(scenario, seed=5).agents[0]["params"] == {"margins": [1.0, 2.0]}


@pytest.mark.parametrize("once", [iter, lambda rows: (row for row in rows), lambda rows: map(dict, rows)])
def test_rows_that_an_iterator_gave_are_not_lost(once, forget):
    def written():
        return line() | {"traffic": {"demands": once(line()["traffic"]["demands"])}}

    forget()
    assert reloaded(load(written())) == reloaded(load(line()))
    cells = Study({"scenario": written(), "vary": {"traffic.scale": [1, 2]}}).cells()
    assert [len(cell.scenario.aggregates) for cell in cells] == [2, 2]


def test_data_without_an_end_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "AGGREGATES", 100)
    with pytest.raises(InputError, match="gives more than 100 items"):
        load(line() | {"seed": itertools.count()})
    written = line()
    written["market"] = written
    with pytest.raises(InputError, match="holds itself"):
        load(written)


@pytest.fixture
def scenario_file():
    """Write a scenario that names a file, a pattern and a folder, and return its path."""
    Path("home/loads").mkdir(parents=True)
    run(line(), "home/before")
    Path("home/links.csv").write_text("from,to,capacity\nA,B,4\nB,C,3\n")
    Path("home/loads/1.csv").write_text("from,to,load\nA,C,3\nA,B,2\n")
    text = "network: {file: links.csv}\ntraffic: {file: loads/*.csv}\nmarket: {start: before}\n"
    Path("home/a.yaml").write_text(text)
    return "home/a.yaml"


@pytest.mark.slow
@pytest.mark.parametrize("event", ["edit", "add", "delete", "move"])
def test_named_files_stay_as_they_were_loaded(scenario_file, event, forget, monkeypatch):
    scenario = load(scenario_file)
    expected = [run(scenario_file, seed=5), run(scenario_file, set={"traffic.scale": 2})]
    if event == "edit":
        for name in ("a.yaml", "links.csv", "loads/1.csv", "before/result.json"):
            Path("home", name).write_text("spoilt")
    elif event == "add":
        Path("home/loads/2.csv").write_text("from,to,load\nB,C,7\n")
    elif event == "delete":
        shutil.rmtree("home")
    else:
        monkeypatch.chdir("home/loads")
    for _ in ("remembered", "resolved"):
        assert [run(load(scenario, seed=6), seed=5), run(scenario, set={"traffic.scale": 2})] == expected
        forget()


def test_only_a_file_that_a_change_names_is_read_afresh(scenario_file):
    Path("home/more.csv").write_text("from,to,load\nB,C,1\n")
    scenario = load(scenario_file, set={"traffic.file": ["loads", "more.csv"], "market.start": []})
    before = load(scenario, set={"traffic.file.1": "more.csv"})
    Path("home/links.csv").write_text("from,to,capacity\nA,B,8\nB,C,8\n")
    Path("home/loads/1.csv").unlink()
    Path("home/more.csv").write_text("from,to,load\nB,C,5\n")
    after = load(scenario, set={"traffic.file.1": "more.csv"})
    assert after.links == before.links
    assert after.aggregates[:-1] == before.aggregates[:-1]
    assert after.aggregates[-1].load == 5 * before.aggregates[-1].load
    assert load(scenario, set={"network.file": "links.csv"}).links[0].capacity == 8


def test_a_scenario_knows_its_folder_and_its_inputs_from_another_working_folder(scenario_file, monkeypatch):
    scenario = load(scenario_file)
    Path("home/wide.csv").write_text("from,to,capacity\nA,B,8\nB,C,8\n")
    monkeypatch.chdir("home/loads")
    assert load(scenario, set={"network.file": "wide.csv"}).links[0].capacity == 8
    with pytest.raises(InputError, match="overwrite its own input"):
        run(scenario, "../before", seed=5, force=True)


@pytest.mark.slow
def test_studies_failures_and_forks_run_what_was_loaded():
    def outcomes(scenario, market, name):
        study = {"scenario": scenario, "vary": {"traffic.scale": [1, 2]}}
        run_study(study, f"{name}-study", jobs=1)
        failures = run_failures(scenario, f"{name}-failures", jobs=1)
        return Path(f"{name}-study/summary.csv").read_text(), failures, market.fork().run()

    written = line() | {"groups": {"duct": ["A-B"]}, "market": {"units": [2, 1]}}
    scenario = load(written)
    market = Market(written)
    expected = outcomes(scenario, market, "before")
    wreck([written, scenario.to_dict()])
    assert outcomes(scenario, market, "after") == expected


def test_an_environment_runs_what_it_was_made_from():
    pytest.importorskip("gymnasium")
    written = line()
    environment = gym_env(written, "A>C/default")
    expected = environment.reset(seed=5)[0].tolist()
    wreck(written)
    assert environment.reset(seed=5)[0].tolist() == expected
