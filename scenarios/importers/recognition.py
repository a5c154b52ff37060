"""Reads the files that network people have. The format is recognised from the content."""

import re

from ..errors import InputError
from ..text import decoding
from ..text.input_files import InputFile
from . import gml, graphml, node_link, pyntm, repetita, sndlib, xml_tree
from .source import Named, Reading, Source
from .tables import delimited, workbooks
from .tables.headings import quoted


def read_file(file: InputFile, reading: Reading) -> Source:
    path = file.path
    data = file.contents
    warnings: list[str] = []
    try:
        if data.startswith(b"PK\x03\x04"):
            source = workbooks.read(data, reading)
        elif data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("this is an old or protected Excel file; save it as .xlsx or CSV")
        else:
            source = _read_text(decoding.decode(data, str(path), warnings), reading)
    except InputError as error:
        raise InputError(error.cause, str(path), error.line) from None
    source.file = str(path)
    source.warnings = warnings + [f"{path}: {warning}" for warning in source.warnings]
    return source


def require_columns(named: Named, *sources: Source) -> None:
    """Refuses a heading that none of these files has."""
    for key, heading in named:
        if not any(source.named.get(key) == heading for source in sources):
            seen = quoted(dict.fromkeys(text for source in sources for text in source.headings))
            cure = (
                f"the headings are {seen}"
                if seen
                else f"this is {sources[0].format}, not a list with headings"
            )
            files = " and ".join(dict.fromkeys(source.file or "" for source in sources))
            raise InputError(f"there is no column `{heading}` to read as `{key}`; {cure}", files)


def _read_text(text: str, reading: Reading) -> Source:
    start = text.lstrip()[:100_000]

    def has(pattern: str) -> bool:
        return re.search(pattern, start, re.MULTILINE | re.IGNORECASE) is not None

    if not start:
        raise InputError("the file is empty", line=1)
    if start.startswith("<"):
        root = xml_tree.parse(text)
        if root.tag not in ("graphml", "network"):
            raise InputError(
                f"this XML holds <{root.tag}>, not GraphML or an SNDlib <network>", line=root.line
            )
        return graphml.read(root) if root.tag == "graphml" else sndlib.read_xml(root)
    if start.startswith("{"):
        return node_link.read(text)
    if has(r"^\?SNDlib|^[ \t]*(NODES|LINKS|DEMANDS)[ \t]*\([ \t]*$"):
        return sndlib.read_native(text)
    if has(r"^(?:[ \t]*|Creator .* )graph\s*\["):
        return gml.read(text)
    if has(r"\A(NODES|DEMANDS)[ \t]+\d+[ \t]*$"):
        return repetita.read(text)
    if has(r"^\"?INTERFACES[_ ]TABLE"):
        return pyntm.read(text)
    return delimited.read(text, reading)
