"""A game's runs: what they measure, where they run, and what is kept."""

import json
import math
import random
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from crossed import EVERY_MARKET, PLUGINS, crossed
from games import auction, cournot, falling, linear, one_link, read_nfg

from xfg.agents import AgentError, Strategy
from xfg.logs import read_study, replay, write_report
from xfg.market import run, run_game, run_study
from xfg.market.experiments.games import samples
from xfg.market.experiments.games.theory import equilibria
from xfg.scenarios import InputError, load
from xfg.scenarios.experiments.game_entry import Players

pytestmark = [pytest.mark.compiled, pytest.mark.slow, pytest.mark.usefixtures("no_workers")]

OUTPUTS = (
    "game.json",
    "payoffs.csv",
    "equilibria.csv",
    "learning.csv",
    "runs.csv",
    "game.nfg",
    "report.html",
)
NOISY = auction(2, [0.5, 0.8], replications=8, learn={"runs": 6, "periods": 3000})
NOISY["players"].append(linear("seller", intercept={"between": [0, 1]}))


def outputs(folder):
    return {name: Path(folder, name).read_bytes() for name in OUTPUTS}


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    run_game(NOISY, folder := tmp_path_factory.mktemp("noisy"), jobs=1)
    return folder


def test_the_same_bytes_on_more_workers_and_on_a_cluster(noisy):
    from distributed import LocalCluster

    run_game(NOISY, "local", jobs=3)
    assert outputs("local") == outputs(noisy)
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        run_game(NOISY, "cluster", scheduler=cluster.scheduler_address)
    assert outputs("cluster") == outputs(noisy)


def test_a_game_that_is_stopped_in_each_stage_goes_on_to_the_same_bytes(noisy):
    runs, seen = pd.read_csv(noisy / "runs.csv"), []
    for stop in [5, 250, runs.run[runs.stage == "regret"].min() + 3, len(runs) - 5]:

        def progress(done, total, stop=stop):
            seen.append((done, total))
            if done >= stop:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            run_game(NOISY, "out", jobs=1, progress=progress)
        with pytest.raises(InputError, match="once `xfg game` ends"):
            write_report("out")
    run_game(NOISY, "out", jobs=1)
    assert outputs("out") == outputs(noisy)
    assert len(Path("out/journal.jsonl").read_text().splitlines()) == len(runs)
    assert all(0 < done <= total <= len(runs) for done, total in seen)


def test_regret_is_measured_on_seeds_that_the_table_never_saw(noisy):
    runs = pd.read_csv(noisy / "runs.csv")
    for stage, seeds in (("table", range(1, 9)), ("regret", range(9, 17))):
        assert set(runs[runs.stage == stage].groupby("profile").seed.agg(tuple)) == {tuple(seeds)}


def test_another_game_is_refused_and_force_leaves_nothing_of_the_first(noisy):
    shutil.copytree(noisy, "out")
    for change, part in (
        ({"replications": 9}, "replications"),
        ({"learn": None}, "learn"),
        ({"seed": 2}, "scenario"),
    ):
        with pytest.raises(InputError, match=f"another game .changed: {part}"):
            run_game(NOISY | change, "out")
    with pytest.raises(InputError, match="another game"):
        run_study({"scenario": "triangle"}, "out")
    with pytest.raises(InputError, match="this is a game"):
        read_study("out")
    assert outputs("out") == outputs(noisy)
    found = run_game(cournot(), "out", force=True, jobs=1)
    assert found == json.loads(Path("out/game.json").read_text())
    assert not Path("out/learning.csv").exists()


@pytest.mark.parametrize("name", ["game.json", "payoffs.csv", "report.html"])
def test_a_file_that_is_not_ours_is_not_overwritten(name):
    Path(name).write_text("mine")
    with pytest.raises(InputError, match="--force"):
        run_game(cournot(), ".")
    assert [path.name for path in Path().iterdir()] == [name]
    assert Path(name).read_text() == "mine"


def test_a_study_leaves_alone_a_users_files_with_a_games_names():
    Path("out").mkdir()
    for name in ("payoffs.csv", "game.json"):
        Path("out", name).write_text("mine")
    for force in (False, True):
        run_study({"scenario": "triangle"}, "out", force=force, jobs=1)
    assert write_report("out").exists()
    assert Path("out/payoffs.csv").read_text() == Path("out/game.json").read_text() == "mine"


def test_a_journal_of_other_runs_is_not_taken_for_these(noisy):
    journal = shutil.copytree(noisy, Path("out")) / "journal.jsonl"
    journal.write_bytes(journal.read_bytes().replace(b"slope 0.8", b"slope 0.7", 1))
    with pytest.raises(InputError, match="is not the one that this game now needs"):
        run_game(NOISY, "out")


def test_even_force_spares_the_game_file():
    Path("game.json").write_text(json.dumps(cournot(quantities=[3, 4])))
    with pytest.raises(InputError, match="its own input"):
        run_game("game.json", ".", force=True)


def test_the_command_says_first_how_many_runs_it_needs_and_reruns_one(xfg):
    answer = xfg("game", "cournot", "--out", "out", "--jobs", 1)
    assert "45 profile(s) × 2 seed(s) = 90 runs" in answer.err
    assert "quantity 4" in answer.out
    runs = pd.read_csv("out/runs.csv")
    assert runs.stage.value_counts()["table"] == 92
    assert runs.stage.value_counts()["regret"] <= 225
    assert xfg("game", "cournot", "--out", "out", "--json").json == json.loads(
        Path("out/game.json").read_text()
    )
    row = runs[runs.profile == "carrier: 1 × quantity 2 + 1 × quantity 5"].iloc[-1]
    assert xfg("game", "cournot", "--out", "out", "--rerun", row.run).status == 0
    payoffs = [one["payoff"] for one in replay(f"out/run-{row.run}").agents if one["role"] == "link"]
    assert sorted(payoffs) == pytest.approx([2 * 4.5, 5 * 4.5])
    for folder, number, cause in (("out", 9999, "no run 9999"), ("elsewhere", 1, "no game has been run")):
        answer = xfg("game", "cournot", "--out", folder, "--rerun", number)
        assert (answer.status, cause in answer.err) == (2, True)


def test_a_failed_run_stops_the_game_and_is_tried_again():
    class Fragile(Strategy):
        def __init__(self, marker, markup):
            self.marker, self.markup = marker, markup

        def ask(self, cost, agent):
            if self.markup == 2 and Path(self.marker).exists():
                raise ValueError("broken")
            return cost + self.markup

    Path("marker").touch()
    entry = {
        "name": "c",
        "role": "link",
        "strategy": "Fragile",
        "params": {"marker": str(Path("marker").resolve())},
    }
    game = cournot(players=[entry | {"vary": {"markup": [1, 2]}}])
    with pytest.raises(AgentError, match=r"(?s)ValueError: broken.*seed 1, c: .*markup 2"):
        run_game(game, "out", plugins=[Fragile], jobs=1)
    assert not Path("out/game.json").exists()
    Path("marker").unlink()
    assert run_game(game, "out", plugins=[Fragile], jobs=1)["equilibria"]


@pytest.mark.parametrize("seed", range(0, 13 * len(EVERY_MARKET), 11))
def test_a_table_holds_what_plain_runs_pay_whatever_else_is_set(seed):
    """A link plays an LSP agent. Their owners, rules, sessions, shocks and live policies vary."""
    scenario, rng = crossed(seed), random.Random(seed)
    names = {"link": "L0", "lsp": load(scenario).aggregates[0].name}
    menu = [{"strategy": "linear", "params": {"quantity": 2}}, {"strategy": "Moody"}, {"strategy": "zip"}]
    menu += [{"strategy": "linear", "params": {"slope": 0.8, "intercept": 0.1}}, {"strategy": "truthful"}]
    choices = {role: rng.sample(menu, 2) for role in names}
    entries = [
        {"name": role, "agent": names[role], "choices": dict(zip("xy", choices[role], strict=True))}
        for role in names
    ]
    game = {"scenario": scenario, "players": entries, "replications": 2, "learn": {"runs": 1, "periods": 200}}
    found = run_game(game, "out", plugins=PLUGINS, jobs=1)
    *_, payoffs = read_nfg("out/game.nfg")

    def paid(case, seed):
        rules = [
            {"agent": names[role], "override": True, **choices[role][own]}
            for role, own in zip(names, case, strict=True)
        ]
        result = run(scenario | {"agents": scenario["agents"] + rules, "seed": seed}, plugins=PLUGINS)
        return [
            next(row["session_payoff"] for row in result.agents if row["name"] == name)
            for name in names.values()
        ]

    for case in np.ndindex(2, 2):
        assert payoffs[case] == pytest.approx(
            np.mean([paid(case, scenario["seed"] + r) for r in (0, 1)], axis=0)
        )
    assert found["equilibria"]
    assert all(0 <= play["regret"] <= play["regret_high"] for play in found["equilibria"])


def test_an_owner_is_one_player_and_earns_by_all_its_agents():
    scenario = one_link({"capacity": 12, "count": 4}, {"values": falling(12, 12)})
    scenario["owners"] = [{"name": name, "role": "link", "share": 0.5} for name in ("red", "blue")]
    game = {"scenario": scenario, "players": [linear(quantity=[1, 2, 3]) | {"owner": ["red", "blue"]}]}
    found = run_game(game | {"replications": 3}, "out", jobs=1)
    assert found["players"][0]["players"] == ["red", "blue"]
    assert found["equilibria"][0]["mix"]["carrier"] == [{"choice": {"quantity": 2}, "share": 1, "players": 2}]
    assert found["equilibria"][0]["payoffs"] == {"carrier": pytest.approx(14)}


def test_entries_with_shares_divide_the_agents():
    entries = [linear("few", quantity=[2, 3]) | {"share": 0.25}, linear("rest", quantity=[2, 3])]
    few, rest = run_game(cournot(4, players=entries), "out", jobs=1)["players"]
    assert (len(few["players"]), sorted(few["players"] + rest["players"])) == (1, ["s1", "s2", "s3", "s4"])


@pytest.mark.parametrize("count", [2, 3, 4, 9])
def test_every_player_is_as_likely_to_take_each_seat(count):
    players = Players("e", [f"p{n}" for n in range(count)], None)
    orders = np.array([players.seating(7, replication) for replication in range(count * 100)])
    assert (np.sort(orders, axis=1) == np.arange(count)).all()
    for seat in orders.T:
        assert np.bincount(seat) == pytest.approx(np.full(count, 100), abs=0 if count <= 4 else 35)
    assert sorted(seat for own in players.seats([1, count - 1]) for seat in own) == list(range(count))


def test_taking_off_luck_keeps_the_payoffs_right_and_sharpens_them(monkeypatch):
    """At second price against a truthful rival, a slope s earns s/3 − s²/6."""
    game = auction(2, [0.8, 1], "uniform", replications=300)

    def gain(folder):
        run_game(game, folder)
        rows = pd.read_csv(f"{folder}/payoffs.csv").set_index(["choice", "players"]).payoff
        found = json.loads(Path(folder, "game.json").read_text())["responses"][0]
        assert found["from"] == [{"slope": 1}]
        return rows["slope 0.8", 1] - rows["slope 1", 2], found["choices"][0]["margin"]

    sharp, margin = gain("out")
    assert sharp == pytest.approx(0.8 / 3 - 0.64 / 6 - 1 / 6, abs=margin)
    monkeypatch.setattr(samples, "_FEWEST_FOR_LUCK", math.inf)
    monkeypatch.setattr(
        equilibria.SolvedGame,
        "foremost",
        property(lambda one: equilibria.Play.pure(one.table, one.table.profile(2))),
    )
    assert gain("out")[1] > 4 * margin


def test_the_upper_limit_covers_the_true_regret(monkeypatch):
    """Both bid all of their value at first price. By bidding half, one would gain 1/12."""
    monkeypatch.setattr(equilibria, "_pure_regrets", lambda table: np.array([[1.0], [1.0], [0.0]]))
    limits, regrets = [], []
    for seed in range(12):
        found = run_game(auction(2, [0.5, 1], replications=60, seed=1000 * seed), f"out{seed}", jobs=1)
        [play] = [one for one in found["equilibria"] if one["mix"]["bidder"][0]["choice"] == {"slope": 1}]
        limits.append(play["regret_high"])
        regrets.append(play["regret"])
    assert np.mean(regrets) == pytest.approx(1 / 12, rel=0.2)
    assert sum(limit >= 1 / 12 for limit in limits) >= 10
    assert np.mean(limits) < 1.6 / 12


def test_with_no_equilibrium_it_says_so_and_gives_the_least_regret(monkeypatch, xfg):
    """No pure profile is one where prices cycle, and here the search for mixes is made to fail."""
    monkeypatch.setattr(equilibria.mixed, "on_support", lambda *_: None)
    scenario = one_link(
        {"capacity": 6, "count": 2}, {"values": falling(12, 13)}, mechanism="xfg", settlement=0
    )
    game = {
        "scenario": scenario,
        "players": [linear(intercept=[1.5, 1.8, 2.1, 2.4, 2.7, 3, 3.3])],
        "replications": 2,
    }
    Path("game.yaml").write_text(json.dumps(game))
    answer = xfg("game", "game.yaml", "--out", "out", "--jobs", 1)
    assert (answer.status, "No equilibrium was found" in answer.out) == (0, True)
    found, (*_, payoffs) = json.loads(Path("out/game.json").read_text()), read_nfg("out/game.nfg")
    regrets = np.maximum(
        payoffs[..., 0].max(axis=0) - payoffs[..., 0], (payoffs[..., 1].T.max(axis=0) - payoffs[..., 1].T).T
    )
    assert found["equilibria"] == []
    assert found["least_regret"]["regret"] == pytest.approx(regrets.min())


def test_regret_counts_every_choice_that_was_run_and_a_wide_range_is_not_idle():
    entry = linear(quantity=[4, 12], intercept={"between": [0, 120]})
    found = run_game(cournot(players=[entry]), "out", jobs=1)
    tried = [row["choice"] for row in found["responses"][0]["choices"]]
    assert all(choice in tried for choice in found["matrices"][0]["choices"] + found["players"][0]["choices"])
    assert all({"quantity": quantity, "intercept": 15} in tried for quantity in (4, 12))
    assert found["warnings"] == []


def test_unlike_players_and_idle_params_are_warned_of():
    game = cournot(players=[linear(intercept=[1, 2], quantity=[50, 60])], replications=4)
    game["scenario"]["network"]["links"][0] |= {"count": None, "cost": 3}
    game["scenario"]["network"]["links"].append({"id": "cheap", "from": "A", "to": "B", "capacity": 12})
    idle, unlike = run_game(game, "out", jobs=1)["warnings"]
    assert "`quantity` has no effect" in idle
    assert "not alike: by one choice they earn from s 0 to cheap" in unlike
    assert run_game(cournot(), "alike", jobs=1)["warnings"] == []
