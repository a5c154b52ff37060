"""The shape of the code: imports run one way, and built-in plug-ins have no special powers."""

import ast
import importlib
import tomllib
from functools import cache
from pathlib import Path

import networkx as nx
import pytest

from xfg.agents.kernels.kernel import Struct

ROOT = Path(__file__).parent.parent
TOPS = ("scenarios", "agents", "logs", "market")
FILES = sorted(path.relative_to(ROOT) for top in TOPS for path in (ROOT / top).rglob("*.py"))


@cache
def nodes_of(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def imports(file, root=ROOT):
    """The project's files that one imports anywhere, in a function or for typing alone too."""
    for node in nodes_of(root / file):
        if isinstance(node, ast.ImportFrom) and (node.level or node.module.startswith("xfg.")):
            parts = (node.module or "").split(".")
            home = file.parents[node.level - 1].joinpath(*parts) if node.level else Path(*parts[1:])
            for name in node.names:
                options = home / f"{name.name}.py", home / name.name / "__init__.py", Path(f"{home}.py")
                yield next((path for path in options if (root / path).exists()), home / "__init__.py")


def graph(files=FILES, root=ROOT):
    return nx.DiGraph((file, other) for file in files for other in imports(file, root) if other != file)


def circles(edges):
    parts = nx.strongly_connected_components(nx.DiGraph(edges))
    return [sorted(map(str, part)) for part in parts if len(part) > 1]


def test_no_files_import_each_other_in_a_circle():
    assert len(graph()) > 100
    assert circles(graph().edges) == []


def test_a_circle_through_a_local_and_a_typing_import_is_found(tmp_path):
    (tmp_path / "top").mkdir()
    (tmp_path / "top/a.py").write_text("def f():\n    from . import b\n")
    (tmp_path / "top/b.py").write_text("if TYPE_CHECKING:\n    from .a import f\n")
    assert len(circles(graph([Path("top/a.py"), Path("top/b.py")], tmp_path).edges)) == 1


@pytest.mark.parametrize("depth", [1, 2, 3])
def test_no_folders_import_each_other_in_a_circle(depth):
    """At each depth a folder counts as one with all that is in it."""
    assert circles([(Path(*a.parts[:depth]), Path(*b.parts[:depth])) for a, b in graph().edges]) == []


def test_every_folder_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {".".join(("xfg", *file.parent.parts)) for file in FILES}


@pytest.mark.parametrize("folder", ["market/mechanisms", "agents/strategies", "market/experiments/learning"])
def test_built_in_plug_ins_and_learners_reach_into_nothing_private(folder):
    for file in (file for file in FILES if file.is_relative_to(folder)):
        for node in nodes_of(ROOT / file):
            if isinstance(node, ast.Attribute) and node.attr.startswith("_") and node.attr[1] != "_":
                assert ast.unparse(node.value) in ("self", "cls") or node.attr == "_replace", (
                    file,
                    node.lineno,
                )
        assert not {other.stem for other in imports(file)} & {"market_state", "record", "ledger", "bound"}


def test_only_the_compiler_imports_numba():
    def modules(file):
        for node in nodes_of(ROOT / file):
            if isinstance(node, ast.Import):
                yield from (name.name for name in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module

    users = {file.name for file in FILES if any(name.startswith(("numba", "llvm")) for name in modules(file))}
    assert users == {"compiler.py", "numba_types.py"}


def test_kernels_assign_only_fields_that_a_struct_names_as_assignable():
    """Python would not see what machine code wrote to any other field."""
    assigned = set()
    for file in FILES:
        for node in nodes_of(ROOT / file):
            if isinstance(node, ast.FunctionDef) and "kernel" in map(ast.unparse, node.decorator_list):
                attributes = [part for part in ast.walk(node) if isinstance(part, ast.Attribute)]
                if stored := {part.attr for part in attributes if isinstance(part.ctx, ast.Store)}:
                    importlib.import_module(".".join(("xfg", *file.with_suffix("").parts)))
                    assigned |= stored
    assert (
        {"rows", "stage"}
        <= assigned
        <= {name for kind in Struct.__subclasses__() for name in kind.assignable}
    )
