"""A damaged log, result or study gives an answer, an `InputError` or an `AuditError`, quickly."""

import gzip
import json
import shutil
import time
from pathlib import Path

import pytest
from mutations import cases, damaged, reshaped
from samples import forge

from xfg.logs import AuditError, read_result, read_study, replay
from xfg.scenarios import InputError

FROZEN = Path(__file__).parents[2] / "frozen" / "v2"


def survives(read):
    """Check that `read` soon gives an answer, or an error of one line that names a file."""
    start = time.process_time()
    try:
        assert read() is not None
    except (InputError, AuditError) as error:
        assert error.file and "\n" not in str(error)
    assert time.process_time() - start < 2


def log_of(run):
    replay(FROZEN / run)  # Imports are not to be timed.
    return (FROZEN / run / "transactions.jsonl").read_bytes()


@pytest.mark.parametrize("packed", [False, True])
def test_damaged_bytes_in_a_log(packed):
    data = gzip.compress(log_of("plan"), mtime=0) if packed else log_of("plan")
    for rng in cases(30):
        Path("log").write_bytes(damaged(data, rng))
        survives(lambda: replay("log"))


@pytest.mark.parametrize("run", ["plan", "live"])
def test_events_of_another_shape_under_valid_checksums(run):
    events = [json.loads(line) for line in log_of(run).splitlines()]
    kinds = {}
    for index, event in enumerate(events):
        kinds.setdefault(event["event"], []).append(index)
    for rng in cases(40):
        rows = list(events)
        index = rng.choice(rng.choice(list(kinds.values())))
        rows[index] = reshaped(rows[index], rng)
        forge(rows[: index + 1] if rng.random() < 0.5 else rows)
        survives(lambda: replay("log.jsonl"))


@pytest.mark.parametrize("run", ["plan", "live"])
def test_results_of_another_shape(run):
    stored = json.loads((FROZEN / run / "result.json").read_bytes())
    for rng in cases(40):
        Path("result.json").write_text(json.dumps(reshaped(stored, rng)))
        survives(lambda: read_result("result.json").to_networkx())


def test_damaged_studies():
    for rng in cases(40):
        shutil.copytree(FROZEN / "study", "study", dirs_exist_ok=True)
        manifest = Path("study/study.json")
        table = Path("study/summary.csv")
        if rng.random() < 0.5:
            manifest.write_text(json.dumps(reshaped(json.loads(manifest.read_bytes()), rng)))
        else:
            table.write_bytes(damaged(table.read_bytes(), rng))
        survives(lambda: read_study("study").summary())


def test_a_summary_saved_by_a_spreadsheet_reads_the_same_and_a_short_one_is_refused():
    table = Path(shutil.copytree(FROZEN / "study", "study"), "summary.csv")
    cells = read_study("study").cells
    lines = table.read_text().splitlines()
    head = lines[0].replace(",", ";").upper()
    rows = [line.replace(",", ";").replace(".", ",") for line in reversed(lines[1:])]
    table.write_text("\r\n".join(["sep=;", head, *rows, ";;;"]), encoding="utf-16")
    assert read_study("study").cells == cells
    table.write_text("\n".join(lines[:-1]))
    with pytest.raises(InputError, match="some cells have no row"):
        read_study("study")
