"""Runs the examples in the README and the docs, page by page and in order."""

import re
import shlex
from pathlib import Path

import pytest

from xfg.market import check

pytestmark = pytest.mark.compiled

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: title=\"(.+?)\")?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page):
    return [block for block in BLOCK.findall(page.read_text()) if block[0] not in ("sh", "text")]


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_examples_run(page, xfg):
    names = {"__name__": "example"}
    for language, title, code in blocks(page):
        if title:
            Path(title).write_text(code)
        elif language == "python":
            exec(code, names)
        elif language == "yaml":
            Path("example.yaml").write_text(code)
            assert check("example.yaml")["aggregates"] > 0
        else:
            for command in re.findall(r"^\$ xfg (.*)", code, re.MULTILINE):
                answer = xfg(*shlex.split(command, comments=True))
                assert answer.status == 0, answer.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


@pytest.mark.parametrize("folder", ["docs", "scenarios", "agents", "logs", "market"])
def test_the_files_and_names_that_are_cited_exist(folder):
    """Pages and docstrings cite a file as `top/file.py`, and a definition as `name` in `top/file.py`."""
    citation = r"(?:`([\w.]+)` in )?`((?:docs|scenarios|agents|logs|market|tests)/[\w./]*)`"
    for file in (*(ROOT / folder).rglob("*.md"), *(ROOT / folder).rglob("*.py")):
        for name, path in re.findall(citation, file.read_text()):
            assert (ROOT / path).exists(), (file, path)
            for part in name.split(".") if name and path.endswith(".py") else ():
                assert re.search(rf"\b{part}\b", (ROOT / path).read_text()), (file, name, path)
