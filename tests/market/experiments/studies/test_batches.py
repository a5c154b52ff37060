"""How runs are shared out in batches. The pretend workers keep a clock of their own, so nothing is timed."""

import heapq
import json
import os
import random
from pathlib import Path

import pandas as pd
import pytest

from xfg.agents import Strategy
from xfg.market import run_study
from xfg.market.experiments.studies import batches, summary
from xfg.market.experiments.studies.batches import DIED, HAND_BACK_SECONDS, run_in_batches
from xfg.market.experiments.studies.trial import BatchResult, Trial, attempt_batch
from xfg.scenarios import InputError

QUICK, SLOW = 0.001, 10.0
AUCTION = {
    "network": {"links": [{"from": "A", "to": "B", "capacity": 1}]},
    "traffic": {"buyers": [{"name": "b", "from": "A", "to": "B", "value": {"uniform": [0, 1]}, "count": 2}]},
}


class Pretend:
    """Workers whose run n takes `costs[n]` seconds. A fatal run loses every batch that is out."""

    def __init__(self, workers, costs, fatal=()):
        self.costs = costs
        self.fatal = set(fatal)
        self.free_at = [0.0] * workers
        self.now = 0.0
        self.out = []
        self.sizes = []
        self.drawn = 0
        self.most_held = 0

    def expect(self, runs):
        assert runs == len(self.costs)

    def count(self):
        return len(self.free_at)

    def answer(self, batch):
        rows = []
        seconds = 0.0
        for one in batch:
            if one.run in self.fatal:
                return None
            rows.append({"status": "ok", "of": one.run})
            seconds += self.costs[one.run]
            if seconds >= HAND_BACK_SECONDS:
                break
        return BatchResult(rows, seconds)

    def send(self, batch):
        answer = self.answer(batch)
        end = max(self.now, heapq.heappop(self.free_at)) + (answer.seconds if answer else 0)
        heapq.heappush(self.free_at, end)
        heapq.heappush(self.out, (end, len(self.sizes), batch, answer))
        self.sizes.append(len(batch))

    def receive(self):
        self.now, _, batch, answer = heapq.heappop(self.out)
        if answer:
            return [(batch, answer)]
        lost = [batch, *(other for _, _, other, _ in self.out)]
        self.out = []
        return [(one, None) for one in lost]

    def try_alone(self, trial):
        assert not self.out
        return self.answer([trial])

    def trials(self):
        for run in range(len(self.costs)):
            self.drawn += 1
            yield Trial(run, run, dict)

    def finish(self):
        """Return the rows in the order of the runs, having checked that each came once."""
        rows = {}
        for finished in run_in_batches(self.trials(), len(self.costs), self):
            self.most_held = max(self.most_held, self.drawn - len(rows))
            for one, row in finished:
                assert one.run not in rows
                assert row.get("of", one.run) == one.run
                rows[one.run] = row
        return [rows[run] for run in range(len(self.costs))]


def test_quick_runs_go_in_few_batches_and_few_are_held_at_once():
    workers = Pretend(2, [QUICK] * 20_000)
    workers.finish()
    assert len(workers.sizes) < 150
    assert workers.most_held <= 800
    assert max(workers.free_at) - min(workers.free_at) <= 5 * QUICK


def test_slow_runs_go_one_at_a_time():
    workers = Pretend(3, [SLOW] * 30)
    workers.finish()
    assert workers.sizes == [1] * 30


def test_runs_that_take_no_time_still_make_bounded_batches():
    workers = Pretend(1, [0.0] * 10_000)
    workers.finish()
    assert max(workers.sizes) == 1000


def test_a_slow_cell_after_a_quick_one_is_shared_by_all():
    workers = Pretend(4, [QUICK] * 5000 + [SLOW] * 40)
    workers.finish()
    assert workers.now <= sum(workers.costs) / 4 + 2 * SLOW


@pytest.mark.parametrize("seed", range(20))
def test_just_the_fatal_runs_are_blamed(seed):
    rng = random.Random(seed)
    costs = rng.choices([QUICK, 0.05, SLOW], [200, 5, 1], k=rng.randint(3, 2000))
    fatal = rng.sample(range(len(costs)), 3)
    rows = Pretend(rng.randint(1, 5), costs, fatal).finish()
    assert {run: row["error"] for run, row in enumerate(rows) if "error" in row} == dict.fromkeys(fatal, DIED)


@pytest.mark.parametrize(("seconds", "done"), [(0, [1]), (float("inf"), [1, 2, 3])])
def test_a_worker_hands_back_what_it_has_no_time_for(seconds, done):
    answer = attempt_batch([Trial(run, run, lambda seed: {"of": seed}) for run in (1, 2, 3)], seconds)
    assert [row["of"] for row in answer.rows] == done


@pytest.mark.slow
def test_a_death_within_a_batch_is_pinned_on_its_run(monkeypatch):
    class Fatal(Strategy):
        def __init__(self, fatal):
            self.fatal = fatal

        def bid(self, value, agent):
            return os._exit(1) if self.fatal else value

    monkeypatch.setattr(batches, "BATCH_SECONDS", 1e6)
    fates = [run == 12 for run in range(30)]
    study = {
        "scenario": AUCTION,
        "set": {"agents": [{"role": "lsp", "strategy": "Fatal"}]},
        "vary": {"agents.0.params.fatal": fates},
    }
    run_study(study, "out", plugins=[Fatal], jobs=1)
    assert pd.read_csv("out/runs.csv").error.eq(DIED).tolist() == fates


@pytest.mark.slow
def test_a_study_stopped_within_a_batch_resumes_to_the_same_bytes(monkeypatch):
    def stop(done, total):
        if done == 20:
            raise KeyboardInterrupt

    study = {"scenario": AUCTION, "vary": {"market.settlement": [0, 1]}, "replications": 40}
    run_study(study, "whole", jobs=2)
    monkeypatch.setattr(batches, "BATCH_SECONDS", 1e6)
    monkeypatch.setattr(summary, "_ROWS_AT_ONCE", 7)
    with pytest.raises(KeyboardInterrupt):
        run_study(study, "out", jobs=1, progress=stop)
    kept = Path("out/journal.jsonl").read_text().count("\n")
    calls = []
    run_study(study, "out", jobs=1, progress=lambda *counts: calls.append(counts))
    assert 20 <= kept < 80
    assert calls == [(done, 80) for done in range(kept + 1, 81)]
    for name in ("study.json", "runs.csv", "summary.csv"):
        assert Path("out", name).read_bytes() == Path("whole", name).read_bytes()


def test_a_journal_line_of_no_run_of_the_study_is_refused():
    run_study({"scenario": AUCTION}, "out")
    journal = Path("out/journal.jsonl")
    row = json.loads(journal.read_text())
    for number in (0, 2, -1, 1.0, "1", None):
        journal.write_text(json.dumps({**row, "run": number}) + "\n")
        with pytest.raises(InputError, match=r"journal\.jsonl:1: this line is damaged"):
            run_study({"scenario": AUCTION}, "out")
