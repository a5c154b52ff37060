"""What a study measures of named groups."""

from pathlib import Path

import pandas as pd
import pytest

from xfg.logs import figures, read_study
from xfg.market import run, run_study
from xfg.scenarios import InputError

pytestmark = [pytest.mark.compiled, pytest.mark.usefixtures("no_workers")]

GROUPS = [{"name": "Red", "share": 0.5, "strategy": "zip"}, {"name": "blue", "strategy": "zic"}]


@pytest.mark.slow
def test_wins_and_payoffs_are_those_of_single_runs():
    changes = {"market.sessions": 3, "agents": GROUPS, "owners": [{"name": "firm", "link": ["s1", "s2"]}]}
    vary = {"agents.0.strategy": ["zip", "zic"], "agents.1.strategy": ["zic"]}
    study = run_study({"scenario": "smith", "set": changes, "vary": vary, "replications": 4}, "out", jobs=1)
    runs = pd.read_csv("out/runs.csv")
    for row in runs.to_dict("records"):
        result = run("smith", set={**changes, "seed": row["seed"], **{key: row[key] for key in vary}})
        agents = pd.DataFrame(result.agents)
        for column in ("group", "strategy", "owner"):
            for name, members in agents.groupby(column):
                assert row[f"session_payoff_{name}"] == pytest.approx(members.session_payoff.mean())
                assert row[f"mean_payoff_{name}"] == pytest.approx(members.payoff.mean())
        assert row["mean_surplus_Red"] == pytest.approx(agents[agents.group == "Red"].surplus.mean())
        winner = agents.groupby("group").session_payoff.mean().idxmax()
        assert (row["wins_Red"], row["wins_blue"]) == (winner == "Red", winner == "blue")
        assert row["session_efficiency"] == pytest.approx(pd.DataFrame(result.sessions).efficiency.mean())
    won = runs.groupby("cell").wins_Red.mean().tolist()
    heading, *lines = read_study("out").summary().splitlines()[-3:]
    assert "Red" in heading and "blue" in heading
    assert [line.split()[2] for line in lines] == [f"{share:.0%}" for share in won]
    assert study.key_groups == {"agents.0.strategy": "Red", "agents.1.strategy": "blue"}
    first = next(iter(figures("out").values())).axes[0]
    assert (first.get_xlabel(), first.get_ylabel()[:12]) == ("Strategy of Red", "Seeds won by")


def test_ties_share_the_win_and_an_empty_group_takes_no_part():
    # These buyers value a unit at less than any seller's cost, so none of them gains anything.
    rules = [{"name": name, "agent": name, "strategy": "truthful"} for name in ("b10", "b11")]
    rules.append({"name": "nobody", "share": 0, "strategy": "zic"})
    changes = {"agents": rules, "market": {"shocks": [{"session": 1, "role": "link", "shift": 50}]}}
    (cell,) = run_study({"scenario": "smith", "set": changes}, "out", jobs=1).cells
    assert [cell[f"wins_{rule['name']}_mean"] for rule in rules] == [0.5, 0.5, None]
    assert "session_efficiency_mean" not in cell


@pytest.mark.slow
def test_a_group_may_have_the_name_of_its_own_strategy():
    rules = [{"name": "zip", "share": 0.5, "strategy": "zip"}, {"name": "zic", "strategy": "zic"}]
    (cell,) = run_study({"scenario": "smith", "set": {"agents": rules}}, "out", jobs=1).cells
    assert cell["wins_zip_mean"] + cell["wins_zic_mean"] == 1


@pytest.mark.slow
def test_one_named_group_has_no_wins():
    rules = [GROUPS[0], {"strategy": "zic"}]
    study = run_study({"scenario": "smith", "set": {"agents": rules}}, "out", jobs=1)
    assert not [name for name in study.measures if name.startswith("wins_")]
    assert "Session payoff of Red" in study.summary()


@pytest.mark.parametrize(
    ("second", "owner", "line", "cause"),
    [
        ("{name: zip, strategy: zic}", "firm", 6, "group zip: a strategy"),
        ("{name: zip, strategy: zip}", "firm", 6, "group zip: a strategy"),
        ("{name: truthful, strategy: zic}", "firm", 6, "group truthful: a strategy"),
        ("{name: a_diff, strategy: zic}", "firm", 6, "group a_diff: summary.csv"),
        ("{name: b, strategy: zic}", "b", 7, "owner b: a group"),
    ],
)
def test_a_name_that_would_mix_two_measures(second, owner, line, cause):
    Path("study.yaml").write_text(f"""\
scenario:
  network: {{links: [{{from: A, to: B, capacity: 2}}]}}
  traffic: {{demands: [{{from: A, to: B, load: 1}}]}}
  agents:
    - {{name: a, role: lsp, strategy: zip}}
    - {second}
  owners: [{{name: {owner}}}]
""")
    with pytest.raises(InputError, match=cause) as caught:
        run_study("study.yaml", "out", jobs=1)
    assert (caught.value.file, caught.value.line) == ("study.yaml", line)


def test_a_mixing_name_that_the_study_sets():
    Path("study.yaml").write_text("scenario: smith\nset:\n  agents: [{name: truthful, strategy: zip}]\n")
    with pytest.raises(InputError, match="would mix") as caught:
        run_study("study.yaml", "out", jobs=1)
    assert (caught.value.file, caught.value.line) == ("study.yaml", 3)
