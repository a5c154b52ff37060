"""The `xfg` command line, built with typer. Each command calls the Python API and prints its answer.

A command's docstring is its `--help` text. Commands import what they need inside their own functions, so that
`--help`, `check` and `replay` start quickly and load no compiler or solver.
"""

import gc
import os
import sys
from contextlib import suppress

import typer

from . import log_commands, run_commands, scenario_commands, study_commands
from .terminal import showing_notices, warn

_GC_THRESHOLD = 1_000_000
"""The number of new objects after which the garbage collector runs.

A run makes many long-lived objects and almost no cycles, so frequent collections would only cost time.
"""
_SWITCH_INTERVAL = 1e-4
"""The seconds after which Python lets another thread run.

The price search runs on a thread, and waits this long for the interpreter after each of its kernels.
"""

app = typer.Typer(
    help="Simulate bandwidth markets in MPLS networks. Start with: xfg run germany50",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for commands in (run_commands, study_commands, scenario_commands, log_commands):
    app.add_typer(commands.app)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"xfg-market {version('xfg-market')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_print_version, help="Print the version."),
) -> None:
    pass  # This exists to declare the options that come before a command's name.


def execute(arguments: list[str]) -> int:
    """Run the `xfg` command with these arguments, and return its exit status.

    The status is 0 when done, 1 if an audit or a run failed, 2 for bad input, and 130 after Ctrl-C.
    """
    from ...agents.faults import AgentError
    from ...logs.journal.events import AuditError
    from ...scenarios.errors import InputError

    try:
        with showing_notices():
            app(arguments, prog_name="xfg")
    except SystemExit as ending:
        return ending.code if isinstance(ending.code, int) else 0
    except (InputError, AuditError, AgentError) as error:
        warn(str(error))
        return 2 if isinstance(error, InputError) else 1
    except (OSError, MemoryError) as error:
        warn(f"xfg: {str(error) or 'out of memory'}")
        return 1
    return 0


def main() -> None:
    """Start the `xfg` program: tune the interpreter for a run, execute the command line, and exit."""
    gc.set_threshold(_GC_THRESHOLD)
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # pyright: ignore[reportAttributeAccessIssue]
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads would only compete with ours.
    sys.setswitchinterval(_SWITCH_INTERVAL)

    status = execute(sys.argv[1:])

    if status or ("numpy" in sys.modules and not _needs_orderly_exit()):
        # Skip the interpreter's shutdown. Taking the compiler apart costs a tenth of a second, and after a
        # failure it may still be at work.
        try:
            sys.stdout.flush()
        except OSError:
            status = status or 1
        os._exit(status)


def _needs_orderly_exit() -> bool:
    """Return whether the program must go through Python's normal shutdown, instead of ending at once.

    It must if a user's plug-in, a pool of worker processes or a tracer may have something to finish.
    """
    from ..engine.plugins.catalogue import Catalogue

    has_worker_pool = "multiprocessing.util" in sys.modules
    return Catalogue.has_loaded_user_code or has_worker_pool or sys.gettrace() is not None
