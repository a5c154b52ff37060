"""The cache of machine code. Each call is a process of its own, with two small kernels in different files."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [pytest.mark.compiled, pytest.mark.slow]

HEAD = "from xfg.agents.kernels.kernel import kernel\n"
SCRIPT = """
import json
{setup}
from numba.core import event
import outer
with event.install_recorder("numba:compile") as compiling:
    answer = outer.twice(1)
print(json.dumps([answer, "compiled" if compiling.buffer else "loaded"]))
"""
COMPILED = [3, "compiled"]
LOADED = [3, "loaded"]


@pytest.fixture(autouse=True)
def kernels():
    change_inner(1)
    Path("outer.py").write_text(
        f"{HEAD}from inner import add\n@kernel\ndef twice(x):\n    return add(add(x))\n"
    )


def change_inner(amount):
    Path("inner.py").write_text(f"{HEAD}AMOUNT = {amount}\n@kernel\ndef add(x):\n    return x + AMOUNT\n")


def start(setup="", **variables):
    environment = {**os.environ, "NUMBA_CACHE_DIR": "cache", "PYTHONDONTWRITEBYTECODE": "1", **variables}
    command = [sys.executable, "-c", SCRIPT.format(setup=setup)]
    return subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def finish(process):
    """Wait for a process. Return its answer, whether it compiled or loaded the kernel, and any warnings."""
    out, err = process.communicate()
    assert process.returncode == 0, err
    return [*json.loads(out), *err.splitlines()]


def call(setup="", **variables):
    return finish(start(setup, **variables))


def test_an_edit_in_another_file_is_noticed_and_replaces_the_old_code():
    assert [call(), call()] == [COMPILED, LOADED]
    change_inner(10)
    assert [call(), call()] == [[21, "compiled"], [21, "loaded"]]
    assert len(list(Path("cache").rglob("*.nbc"))) == 1


def test_an_edit_is_noticed_where_numba_is_told_to_store_code_elsewhere():
    call(NUMBA_CACHE_LOCATOR_CLASSES="InTreeCacheLocator")
    change_inner(10)
    assert call(NUMBA_CACHE_LOCATOR_CLASSES="InTreeCacheLocator") == [21, "compiled"]


def test_a_damaged_cache_heals():
    call()
    for pattern, damage in [
        ("*.nbi", lambda data: data[:99]),
        ("*.nbc", lambda data: data[:900] + b"0" * 8 + data[908:]),
    ]:
        (file,) = Path("cache").rglob(pattern)
        file.write_bytes(damage(file.read_bytes()))
        assert call() == COMPILED
    assert call() == LOADED


def test_each_setting_and_version_keeps_code_of_its_own():
    older_numpy = "import numba, numpy\nnumpy.__version__ = '2.0.0'"
    assert [call(NUMBA_OPT="0"), call(), call(older_numpy)] == [COMPILED] * 3
    assert [call(NUMBA_OPT="0"), call(NUMBA_NUM_THREADS="1"), call(older_numpy)] == [LOADED] * 3


def test_of_processes_that_start_together_one_compiles():
    assert sorted(map(finish, [start() for _ in range(3)])) == [COMPILED, LOADED, LOADED]


def test_a_cache_that_cannot_be_written_costs_one_warning():
    Path("cache").touch()
    *outcome, warning = call()
    assert outcome == COMPILED
    assert "cannot be stored" in warning


def test_stale_code_never_runs_when_the_disk_is_full():
    full_disk = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    call()
    change_inner(10)
    *outcome, warning = call(full_disk)
    assert outcome == [21, "compiled"]
    assert "cannot be stored" in warning
    assert call() == [21, "compiled"]


def test_a_read_only_install_uses_the_users_folder(tmp_path):
    read_only = """
from pathlib import Path
from xfg.agents.kernels import cache
cache._BESIDE_THE_SOURCE = Path("outer.py", "__pycache__")
"""
    home = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(tmp_path / "home"), "HOME": str(tmp_path / "home")}
    assert [call(read_only, **home), call(read_only, **home)] == [COMPILED, LOADED]
    assert list(Path("home").rglob("*.nbc"))


def test_a_programs_own_cached_functions_stay_where_it_put_them():
    Path("own.py").write_text("import numba\n@numba.njit(cache=True)\ndef one():\n    return 1\n")
    call("import outer\nouter.twice(1)\nimport own\nown.one()")
    (index,) = Path("cache").rglob("own.one-*.nbi")
    assert index.parent.parent == Path("cache")


def test_a_new_order_of_a_named_tuples_fields_is_noticed():
    Path("outer.py").write_text(
        f"{HEAD}from pair import Pair\n@kernel\ndef first(pair):\n    return pair.a\n"
        "def twice(x):\n    return first(Pair(a=3, b=4))\n"
    )
    for fields in ("a b", "b a"):
        Path("pair.py").write_text(f"import collections\nPair = collections.namedtuple('Pair', {fields!r})\n")
        assert call() == COMPILED


def test_a_constant_that_is_read_through_its_module_counts():
    Path("outer.py").write_text(
        f"{HEAD}import inner\n@kernel\ndef twice(x):\n    return x + 2*inner.AMOUNT\n"
    )
    call()
    change_inner(10)
    assert call() == [21, "compiled"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_fork_waits_for_a_thread_that_is_compiling():
    fork = """
import faulthandler, os, threading, time, warnings, numba, outer
faulthandler.dump_traceback_later(60, exit=True)
warnings.simplefilter("ignore")
begun, usual = threading.Event(), numba.njit
numba.njit = lambda *given, **options: (begun.set(), time.sleep(0.3), usual(*given, **options))[-1]
threading.Thread(target=outer.twice, args=[1]).start()
begun.wait()
if os.fork() == 0:
    os._exit(outer.twice(2))
assert os.waitstatus_to_exitcode(os.wait()[1]) == 4
"""
    assert call(fork) == LOADED
