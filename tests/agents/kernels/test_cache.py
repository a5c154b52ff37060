"""Each case is a process of its own, with two small kernels in different files."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

HEAD = "from xfg.agents.kernels.compiled import kernel\n"
SCRIPT = """
import sys
from pathlib import Path
from xfg.agents.kernels import cache, progress
{setup}
import outer
print(outer.twice(1), bool(progress.compiled))
"""


@pytest.fixture(autouse=True)
def kernels():
    change_inner(1)
    Path("outer.py").write_text(
        f"{HEAD}from inner import add\n@kernel\ndef twice(x):\n    return add(add(x))\n"
    )


def change_inner(amount):
    Path("inner.py").write_text(f"{HEAD}AMOUNT = {amount}\n@kernel\ndef add(x):\n    return x + AMOUNT\n")


def call(setup="", **variables):
    """The answer, and whether anything was compiled."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": "cache", "PYTHONDONTWRITEBYTECODE": "1", **variables}
    environment["XFG_KERNELS"] = "compiled"
    command = [sys.executable, "-c", SCRIPT.format(setup=setup)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout.strip()


FULL_DISK = "def fail(*_): raise OSError(28, 'full')\nPath.write_bytes = fail"


def test_stale_code_never_runs_even_if_it_cannot_be_replaced():
    assert [call(), call()] == ["3 True", "3 False"]
    change_inner(10)
    assert [call(FULL_DISK), call(), call()] == ["21 True", "21 True", "21 False"]


@pytest.mark.parametrize(
    "damage", [lambda data: data[:99], lambda data: data[:-900] + b"0" * 8 + data[-892:]]
)
def test_a_damaged_cache_heals(damage):
    call()
    (file,) = Path("cache").rglob("*.code")
    file.write_bytes(damage(file.read_bytes()))
    assert [call(), call()] == ["3 True", "3 False"]


def test_a_read_only_install_uses_the_users_folder(tmp_path):
    read_only = "cache._toolchain()\nPath('site').touch()\ncache.__file__ = 'site/cache.py'"
    home = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(tmp_path / "home"), "HOME": str(tmp_path / "home")}
    assert [call(read_only, **home), call(read_only, **home)] == ["3 True", "3 False"]
    assert list(Path("home").rglob("twice-*.code"))


def test_without_a_working_compiler_kernels_run_plain():
    moved = (
        "from numba.core.compiler import CompileResult\nCompileResult.fndesc = property(lambda one: one.gone)"
    )
    assert [call(moved), call(), call()] == ["3 True", "3 True", "3 False"]


def test_stored_code_runs_without_numba_and_beside_it():
    call()
    assert call("import outer\nouter.twice(1)\nassert 'numba' not in sys.modules") == "3 False"
    later = "import outer\nouter.twice(1)\nimport numba, numpy\nassert numba.njit(lambda: numpy.ones(3))()[2]"
    assert call(later) == "3 False"


def test_what_a_function_reads_as_it_is_freed_outlives_the_loaders_module():
    """At exit, modules are cleared in any order."""
    setup = """
import outer, weakref
from xfg.agents.kernels import loader
outer.twice(0)
definitions = [*map(weakref.ref, loader._loaded.values())]
loader._loaded.clear()
print([one() is not None for one in definitions])
"""
    assert call(setup).startswith("[True]")
