"""Files stored by a release open whole in every later one. The samples under frozen/ are never edited."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from xfg.logs import diff, explain, read_result, read_study, replay, write_report
from xfg.market import run, run_game, run_study
from xfg.scenarios import load

pytestmark = [pytest.mark.compiled, pytest.mark.usefixtures("no_workers")]

FROZEN = Path(__file__).parent / "frozen"
VERSIONS = sorted(FROZEN.iterdir())
RUNS = pytest.mark.parametrize(
    ("stored", "name"),
    [(log.parent.parent, log.parent.name) for log in sorted(FROZEN.glob("*/*/transactions.jsonl"))],
    indirect=["stored"],
)


@pytest.fixture(params=VERSIONS, ids=lambda folder: folder.name)
def stored(request):
    return shutil.copytree(request.param, Path("stored"))


@RUNS
def test_a_stored_run(stored, name):
    written, state = json.loads((stored / name / "result.json").read_text()), replay(stored / name)
    assert read_result(stored / name).to_dict().items() >= written.items()
    assert (state.complete, state.revenue, state.lsps) == (True, written["revenue"], written["lsps"])
    assert state.agents == written["agents"]
    assert diff(stored / name, stored / name)["identical"]
    assert explain(stored / name, link="A-B")["spare"] == written["links"][0]["spare"]
    assert write_report(stored / name).exists()
    aggregates = read_result(stored / name).to_frames()["aggregates"]
    assert list(aggregates.columns) == [key for key in written["aggregates"][0] if key != "values"]


@pytest.mark.slow
@RUNS
def test_a_stored_scenario_means_what_it_meant(stored, name):
    opening = json.loads((stored / name / "transactions.jsonl").read_text().splitlines()[0])
    scenario = load(stored / f"{name}.yaml")
    assert scenario == load(opening["scenario"])
    assert run(scenario).bound == pytest.approx(read_result(stored / name).bound, rel=1e-5)


@pytest.mark.slow
def test_a_stored_study(stored):
    study, summary = read_study(stored / "study"), pd.read_csv(stored / "study" / "summary.csv")
    assert [cell["revenue_mean"] for cell in study.cells] == pytest.approx(summary.revenue_mean.tolist())
    assert write_report(stored / "study").exists()
    again = run_study(stored / "study.yaml", "again", jobs=1)
    assert [cell["bound_mean"] for cell in again.cells] == pytest.approx(
        summary.bound_mean.tolist(), rel=1e-5
    )


@pytest.mark.slow
def test_a_stored_game():
    stored = shutil.copytree(FROZEN / "v4", Path("stored"))
    written = json.loads((stored / "game" / "game.json").read_text())
    assert "Learners" in write_report(stored / "game").read_text()
    again = run_game(stored / "game.yaml", "again", jobs=1)
    assert again.keys() >= written.keys()
    # A stored game resumes only if its players keep the hash that release 0.5 gives them.
    # The sample's own hash is older than that release.
    fingerprints = json.loads(Path("again", "study.json").read_text())["fingerprints"]
    assert fingerprints["players"] == "fbea190a5ef4d27ae1c138d115721a6df2203bae56b065d58709b80c06514168"
    for old, new in zip(written["equilibria"], again["equilibria"], strict=True):
        assert (new["mix"], new["payoffs"]) == (old["mix"], pytest.approx(old["payoffs"]))


def test_stored_failures():
    folder = shutil.copytree(FROZEN / "v2" / "failures", Path("stored"))
    page = write_report(folder).read_text()
    assert all(name in page for name in pd.read_csv(folder / "failures.csv").failed)
