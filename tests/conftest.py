import gc
import json
import random
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from xfg.agents.kernels import choice
from xfg.market.cli import execute
from xfg.scenarios.recent import Recent

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def xfg(capsys):
    """Runs a command line in this process."""

    def command(*arguments):
        capsys.readouterr()
        status = execute([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        answer = json.loads(out) if "--json" in arguments and out else None
        return SimpleNamespace(status=status, out=out, err=err, json=answer)

    return command


@pytest.fixture
def forget():
    """Empties all that runs share."""
    stores = [one for one in gc.get_referrers(Recent) if isinstance(one, Recent)]
    assert stores
    return lambda: [store.clear() for store in stores]


@pytest.fixture
def kernels_run(monkeypatch, forget):
    """From a call of this on, kernels run "plain", "compiled", or "mixed" at random."""
    usual = choice.Choice._machine_code
    monkeypatch.setattr(choice.account, "forced", "compiled")
    never = property(lambda _: choice._nothing_loaded, lambda one, entry: vars(one).update(latest=entry))
    monkeypatch.setattr(choice.Choice, "latest", never, raising=False)

    def switch(way):
        forget()
        rng, share = random.Random(0), {"plain": 0, "mixed": 0.5, "compiled": 1}[way]
        monkeypatch.setattr(
            choice.Choice, "_machine_code", lambda *given: usual(*given) if rng.random() < share else None
        )

    return switch


@pytest.fixture(scope="session")
def program():
    """The installed command, for tests that need a process of its own."""
    return str(Path(sys.executable).with_name("xfg"))
