"""Replay rebuilds a run from its log, and names the line of any fault in the log."""

import gzip
import json
import os
import subprocess
from pathlib import Path

import pytest
from samples import events, forge, polska, random_scenario

from xfg.logs import AuditError, read_result, replay
from xfg.market import Market, run
from xfg.scenarios import InputError

pytestmark = pytest.mark.compiled


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    run(polska(market={"max_rounds": 60}), folder)
    return folder


@pytest.mark.parametrize("seed", range(15))
def test_replay_gives_the_runs_state(seed):
    result = run(random_scenario(seed), "out")
    state = replay("out")
    assert (state.lsps, state.revenue, state.rounds) == (result.lsps, result.revenue, result.rounds)
    assert state.complete
    assert read_result("out") == result


def test_replay_until_gives_the_state_at_that_round(finished):
    market = Market(polska())
    while market.rounds < 25:
        market.step()
    state = replay(finished, until=25)
    assert (state.lsps, state.revenue, state.rounds) == (market.lsps, market.revenue, 25)
    assert (state.complete, state.warnings) == (False, [])


def test_the_log_holds_a_scenario_that_reruns(finished):
    run(events(finished)[0]["scenario"], "again")
    assert Path("again/transactions.jsonl").read_bytes() == (finished / "transactions.jsonl").read_bytes()


@pytest.mark.slow
def test_hash_seed_changes_no_byte(program):
    Path("net.yaml").write_text(json.dumps(random_scenario(5, nodes=12, links=25, demands=60)))
    for seed in "12":
        environment = {**os.environ, "PYTHONHASHSEED": seed}
        subprocess.run([program, "run", "net.yaml", "--out", seed], env=environment, check=True)
    for path in Path("1").iterdir():
        assert path.read_bytes() == Path("2", path.name).read_bytes()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"profit": 9.0}, "quotes give"),
        ({"route": ["Gdansk-Warsaw", "Gdansk-Warsaw"]}, "not a loop-free route"),
        ({"bandwidth": 10**6}, "oversold"),
        ({"kind": "sell", "bandwidth": 999}, "does not hold"),
        ({"seq": 99}, "missing"),
        ({"round": 99}, "round is 99"),
        ({"revenue": 1.0}, "revenue is 1.0"),
        ({"class": "other"}, "no aggregate"),
        ({"quotes": None}, "malformed"),
    ],
)
def test_audit_names_the_line_and_the_fault(finished, change, words):
    rows = events(finished)
    rows[9].update(change)
    with pytest.raises(AuditError, match=f"log.jsonl:10: .*{words}"):
        replay(forge(rows))


def test_audit_checks_money_and_the_digest(finished):
    rows = events(finished)
    rows[-1]["digest"] = "0"
    with pytest.raises(AuditError, match=f":{len(rows)}: the digest"):
        replay(forge(rows))
    rows[9]["payments"]["lsp"] += 0.01
    with pytest.raises(AuditError, match=r":10: the payments"):
        replay(forge(rows))


@pytest.mark.parametrize("line", [1, 3, 20])
def test_any_edited_or_missing_line_fails(finished, xfg, line):
    lines = (finished / "transactions.jsonl").read_text().splitlines(keepends=True)
    edited = json.dumps({**json.loads(lines[line - 1]), "note": "mine"}) + "\n"
    for replacement in ([edited], [], ["{oops\n"][: line - 1]):
        Path("log.jsonl").write_text("".join(lines[: line - 1] + replacement + lines[line:]))
        answer = xfg("replay", "log.jsonl")
        assert answer.status == 1
        assert answer.err.startswith(f"log.jsonl:{line}: ")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_log_cut_short_replays_to_its_last_whole_line(finished, xfg, pack):
    data = pack((finished / "transactions.jsonl").read_bytes())
    Path("cut").write_bytes(data[: len(data) * 4 // 5])
    answer = xfg("replay", "cut", "--json")
    assert (answer.status, answer.json["complete"]) == (0, False)
    assert "cut short" in answer.err
    assert answer.json["lsps"] == replay(finished, until=answer.json["rounds"]).lsps


@pytest.mark.parametrize(
    "resave",
    [gzip.compress, lambda data: data.replace(b"\n", b"\r\n"), lambda data: data.decode().encode("utf-16")],
)
def test_a_resaved_log_reads_the_same(finished, resave):
    Path("log.jsonl.gz").write_bytes(resave((finished / "transactions.jsonl").read_bytes()))
    assert replay("log.jsonl.gz") == replay(finished)


def test_newer_versions_and_other_files_are_refused(finished):
    rows = events(finished)
    rows[0]["version"] = 99
    with pytest.raises(InputError, match=r"version 99.*upgrade"):
        replay(forge(rows))
    with pytest.raises(InputError, match="not a transaction log"):
        replay(finished / "result.json")
    Path("result.json").write_text('{"version": 2}')
    with pytest.raises(InputError, match=r"version 2.*upgrade"):
        read_result("result.json")
