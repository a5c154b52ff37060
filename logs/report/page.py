"""Puts a report's content, its code and the chart library into one file."""

import html
import re
from importlib.resources import files
from pathlib import Path

import orjson

from ..files import write_new
from .content import Content

_ASSETS = Path(__file__).parent / "assets"
_SCRIPTS = ("dom", "charts", "state", "drawing", "map", "utilisation", "panel", "player", "tables", "main")
_MARK = b'<meta name="generator" content="xfg-market">'


def write_page(content: Content, path: Path, force: bool) -> Path:
    def asset(name: str) -> str:
        return (_ASSETS / name).read_text(encoding="utf-8")

    parts = {
        "title": html.escape(content["title"]),
        "style": asset("style.css"),
        # With no "<" in it, no name can end the script element.
        "data": orjson.dumps(content).decode().replace("<", "\\u003c"),
        "library": (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
        "script": "\n".join(asset(f"{name}.js") for name in _SCRIPTS),
    }
    page = re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], asset("page.html"))
    write_new(path, page, force or (path.is_file() and _MARK in path.read_bytes()[:1000]))
    return path
