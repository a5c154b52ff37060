"""A damaged file gives a scenario or an `InputError`, quickly."""

import json
import time
import zipfile
from pathlib import Path

import pytest
from mutations import cases, damaged, reshaped

from xfg.scenarios import InputError, load
from xfg.scenarios.loading import EXAMPLES

DATA = Path(__file__).parent / "data"
FILES = Path(__file__).parents[2] / "inputs" / "files"
TEXTS = sorted(path for path in (*DATA.iterdir(), *FILES.iterdir()) if path.suffix != ".xlsx")
NAMES = ["Aalen", "Bühl", "Celle", "Dahn", "Ayr", "Bath", "Cork", "SUM-01"]
STAR = {"links": [{"from": "hub", "to": name, "capacity": 1} for name in NAMES]}
AS_NETWORK = {"network": {"file": "file", "default_capacity": 1}, "traffic": {"all_pairs": {"load": 1}}}
AS_TRAFFIC = {"network": STAR, "traffic": {"file": "file"}}


def survives(*scenarios):
    """Assert that each scenario soon loads, or is soon refused with an error of one line."""
    for scenario in scenarios:
        start = time.process_time()
        try:
            assert load(scenario).links
        except InputError as error:
            assert error.cause and "\n" not in str(error)
        assert time.process_time() - start < 2


@pytest.mark.parametrize("path", TEXTS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_damaged_networks_and_traffic(path):
    for rng in cases(30):
        Path("file").write_bytes(damaged(path.read_bytes(), rng))
        survives(AS_NETWORK, AS_TRAFFIC)


@pytest.mark.parametrize("name", ["triangle", "smith"])
def test_damaged_yaml(name):
    for rng in cases(100):
        Path("file").write_bytes(damaged((EXAMPLES / f"{name}.yaml").read_bytes(), rng))
        survives("file")


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", [DATA / "ring.json", FILES / "demands-beside-links.json"], ids=lambda path: path.name
)
def test_json_of_another_shape(path):
    for rng in cases(100):
        Path("file").write_text(json.dumps(reshaped(json.loads(path.read_bytes()), rng)))
        survives(AS_NETWORK, AS_TRAFFIC)


@pytest.mark.parametrize("name", ["formulas.xlsx", "hidden-sheet.xlsx"])
def test_damaged_workbooks(name):
    with zipfile.ZipFile(FILES / name) as archive:
        parts = {part: archive.read(part) for part in archive.namelist()}
    for rng in cases(15):
        victim = rng.choice([part for part in parts if "sheet" in part or "workbook" in part])
        with zipfile.ZipFile("file", "w") as archive:
            for part, data in parts.items():
                archive.writestr(part, damaged(data, rng) if part == victim else data)
        survives(AS_NETWORK)
