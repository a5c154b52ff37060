"""Recognises the format of a network or traffic file from its contents, and calls that format's importer."""

import re

from ..errors import InputError
from ..text import decoding
from ..text.input_files import InputFile
from . import gml, graphml, node_link, pyntm, repetita, sndlib, xml_tree
from .source import NamedColumns, ReadOptions, Source
from .tables import delimited, workbooks
from .tables.messages import quoted

_ZIP_SIGNATURE = b"PK\x03\x04"
"""The first bytes of a zip archive, and so of an .xlsx workbook."""

_OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"
"""The first bytes of Microsoft's compound files, which include .xls and password-protected workbooks."""

_SEARCHED_CHARACTERS = 100_000
"""A file's format is recognised from this many first characters, enough to pass a long opening comment."""


def read_file(file: InputFile, options: ReadOptions) -> Source:
    """Read a network or traffic file of any known format. Errors and warnings start with the file's name."""
    name = str(file.path)
    decoding_warnings: list[str] = []
    try:
        if file.contents.startswith(_ZIP_SIGNATURE):
            source = workbooks.read(file.contents, options)
        elif file.contents.startswith(_OLE_SIGNATURE):
            raise InputError("this is an old or protected Excel file; save it as .xlsx or CSV")
        else:
            text = decoding.decode(file.contents, name, decoding_warnings)
            source = _read_text(text, options)
    except InputError as error:
        raise InputError(error.cause, name, error.line) from None
    source.file = name
    source.warnings = decoding_warnings + [f"{name}: {warning}" for warning in source.warnings]
    return source


def require_columns(named: NamedColumns, *sources: Source) -> None:
    """Raise `InputError` if the user asked to read a column heading that none of the imported files has."""
    for key, heading in named:
        if any(source.named_columns.get(key) == heading for source in sources):
            continue
        headings = quoted(dict.fromkeys(text for source in sources for text in source.headings))
        if headings:
            hint = f"the headings are {headings}"
        else:
            hint = f"this is {sources[0].format}, not a list with headings"
        files = " and ".join(dict.fromkeys(source.file or "" for source in sources))
        raise InputError(f"there is no column `{heading}` to read as `{key}`; {hint}", files)


def _read_text(text: str, options: ReadOptions) -> Source:
    """Read a text file with the importer whose keywords it has, or else as a delimited table."""
    start = text.lstrip()[:_SEARCHED_CHARACTERS]

    def has(pattern: str) -> bool:
        return re.search(pattern, start, re.MULTILINE | re.IGNORECASE) is not None

    if not start:
        raise InputError("the file is empty", line=1)
    if start.startswith("<"):
        return _read_xml(text)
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
    return delimited.read(text, options)


def _read_xml(text: str) -> Source:
    root = xml_tree.parse(text)
    if root.tag == "graphml":
        return graphml.read(root)
    if root.tag == "network":
        return sndlib.read_xml(root)
    raise InputError(f"this XML holds <{root.tag}>, not GraphML or an SNDlib <network>", line=root.line)
