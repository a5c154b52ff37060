"""The public API is documented in the code, and the examples in docstrings run."""

import doctest
import importlib
import inspect
import re
from annotationlib import Format
from functools import cached_property
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = ("scenarios", "agents", "logs", "market")
FILES = sorted(path.relative_to(ROOT) for package in PACKAGES for path in (ROOT / package).rglob("*.py"))


def public_objects(package):
    """Yield the name and the object of each public function, class, method and property."""
    module = importlib.import_module(f"xfg.{package}")
    for name in module.__all__:
        found = getattr(module, name)
        yield name, found
        for base in found.__mro__ if isinstance(found, type) else ():
            if not base.__module__.startswith("xfg."):
                continue
            for member_name, member in vars(base).items():
                member = getattr(member, "__func__", member)
                is_code = inspect.isfunction(member) or isinstance(member, property | cached_property)
                if is_code and not member_name.startswith("_"):
                    yield f"{name}.{member_name}", member


@pytest.mark.parametrize("package", PACKAGES)
def test_the_public_api_describes_every_parameter(package):
    missing = []
    for name, found in public_objects(package):
        text = found.__doc__ or ""
        if not text:
            missing.append(name)
        if inspect.isfunction(found):
            parameters = set(inspect.signature(found, annotation_format=Format.STRING).parameters)
            described = set(re.findall(r"^\s+\**(\w+):", text, re.MULTILINE))
            missing += [f"{name}({one})" for one in sorted(parameters - described - {"self", "cls"})]
    assert missing == []


@pytest.mark.parametrize("file", [file for file in FILES if ">>> " in (ROOT / file).read_text()], ids=str)
def test_examples_in_docstrings_run(file, no_workers):
    module = importlib.import_module(".".join(("xfg", *file.with_suffix("").parts)).removesuffix(".__init__"))
    outcome = doctest.testmod(module, optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    assert outcome.attempted > 0
    assert outcome.failed == 0
