"""The two forms of a report: one self-contained web page, and matplotlib figures."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from ..results.folder import REPORT

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_report(folder: str | os.PathLike[str], *, force: bool = False) -> Path:
    """Write report.html, a page that opens from disk with no server or network.

    A run's page has its outcome, its charts and a replay of its log on a map.

    Args:
        folder: The folder of a finished run, study, game or set of failures. The page is written into it.
        force: Whether to replace a report.html that xfg did not write. An earlier report is always replaced.

    Returns:
        The path of the page.

    Raises:
        InputError: If the folder holds nothing finished or its files are damaged, or if another file is in
            the way and `force` is false.
        AuditError: If a run's log is wrong, or is not the whole log of the result beside it.

    Example:
        >>> from xfg.market import run
        >>> _ = run("triangle", "reported")
        >>> write_report("reported").name
        'report.html'
    """
    from .content.gathering import gather
    from .page import write_page

    return write_page(gather(Path(folder)), Path(folder) / REPORT, force)


def figures(folder: str | os.PathLike[str]) -> dict[str, "Figure"]:
    """Draw a report's charts and maps as matplotlib figures, such as for a paper.

    Args:
        folder: The folder of a finished run, study, game or set of failures.

    Returns:
        The figures by name, in the order of the page. Which there are depends on what the folder holds. They
        are not tied to pyplot, so save one with its own `savefig`.

    Raises:
        ImportError: If matplotlib is missing. It comes with the `plot` extra.
        InputError: If the folder holds nothing finished, or its files are damaged.
        AuditError: If a run's log is wrong, or is not the whole log of the result beside it.

    Example:
        >>> from xfg.market import run
        >>> _ = run("triangle", "drawn")
        >>> drawn = figures("drawn")
        >>> list(drawn)[:3]
        ['map', 'revenue', 'profit']
        >>> drawn["revenue"].savefig("revenue.pdf")
    """
    from .content.gathering import gather
    from .plotting import draw_all

    return draw_all(gather(Path(folder)))
