"""Runs a command or a script on this checkout's code, or on that of an earlier commit."""

import json
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from measure import HERE, XFG

_PACKAGES = ("agents", "logs", "market", "scenarios")


def program_at(commit: str | None, folder: Path, command: Sequence[object] = XFG) -> list[object]:
    """Return a command that imports `xfg` from a commit, or from this checkout if `commit` is None.

    The code is copied into `folder` in both cases, so that both start alike.
    """
    package = folder / (commit or "checkout") / "xfg"
    package.mkdir(parents=True, exist_ok=True)
    if commit:
        archive = subprocess.check_output(["git", "archive", commit, *_PACKAGES], cwd=HERE.parent)
        subprocess.run(["tar", "-x"], input=archive, cwd=package, check=True)
    else:
        subprocess.run(["cp", "-Rp", *_PACKAGES, package], cwd=HERE.parent, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", package], check=True)
    return ["env", f"PYTHONPATH={package.parent}", *command]


class WarmProcess:
    """A long-lived process whose script answers each line of JSON with another.

    Its kernels always run as machine code, so that the compiler cannot start while a later case is timed.
    """

    def __init__(self, script: str, folder: Path, commit: str | None = None) -> None:
        python = [sys.executable, "-P", "-c", script]
        if commit:
            python = program_at(commit, folder, python)
        command = ["env", "XFG_KERNELS=compiled", *map(str, python)]
        self._process: Any = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def ask(self, *case: object) -> Any:
        """Send one case to the script, and return its answer."""
        print(json.dumps(case), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()
