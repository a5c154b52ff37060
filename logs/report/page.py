"""Puts a report's content, the page's scripts and style, and plotly.js into one self-contained HTML file."""

import html
import re
from importlib.resources import files
from pathlib import Path

import orjson

from ..files import write_new
from .content.parts import Content

_ASSETS = Path(__file__).parent / "assets"
_SCRIPTS = (
    *("dom", "charts", "state", "drawing", "map", "utilisation", "panel", "player", "tables"),
    *("live_charts", "live_incidents", "live", "main"),
)
"""The page's scripts in assets/, which are joined in this order."""
_GENERATOR_TAG = b'<meta name="generator" content="xfg-market">'
"""The tag in assets/page.html by which an earlier report is told from a user's own file."""
_HEAD_BYTES = 1000
"""How many of a file's first bytes are searched for the generator tag, which is at the top of a report."""


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def write_page(content: Content, path: Path, force: bool) -> Path:
    """Write a report's page to `path`, and return that path.

    An earlier report is replaced, and any other file only with `force`.
    """
    parts = {
        "title": html.escape(content["title"]),
        "style": _asset("style.css"),
        # With no "<" in it, no name can end the script element.
        "data": orjson.dumps(content).decode().replace("<", "\\u003c"),
        "library": (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
        "script": "\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
    }
    # All placeholders are filled in one pass, so a user's name that looks like one stays as it is.
    page = re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], _asset("page.html"))
    write_new(path, page, force or _is_report(path))
    return path


def _is_report(path: Path) -> bool:
    """Return whether `path` is a page that xfg wrote."""
    return path.is_file() and _GENERATOR_TAG in path.read_bytes()[:_HEAD_BYTES]
