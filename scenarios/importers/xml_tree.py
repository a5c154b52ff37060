"""Parses XML into a tree whose elements remember their lines.

Entities are refused, never expanded, so that a small file cannot fill the memory or read other files.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from .. import limits
from ..errors import InputError


@dataclass(slots=True)
class Element:
    """An XML element knows its children, its text and the line on which it starts."""

    tag: str
    """The element's tag, in lower case and without its namespace."""
    attributes: dict[str, str]
    """The values of the element's attributes, by their names in lower case."""
    line: int
    children: list["Element"] = field(default_factory=list)
    text_parts: list[str] = field(default_factory=list)
    """The pieces of text that stand directly in the element, around its children."""

    @property
    def text(self) -> str:
        """The element's own text, trimmed, without the text of its children."""
        return "".join(self.text_parts).strip()

    def find_all(self, tag: str, *further_tags: str) -> Iterator["Element"]:
        """Yield the children that have a tag; or with further tags, the elements at the end of that path."""
        for child in self.children:
            if child.tag != tag:
                continue
            if further_tags:
                yield from child.find_all(*further_tags)
            else:
                yield child

    def descendants(self, tag: str) -> Iterator["Element"]:
        """Yield the elements that have a tag, at any depth, without looking inside those that are found."""
        for child in self.children:
            if child.tag == tag:
                yield child
            else:
                yield from child.descendants(tag)

    def text_at(self, *path: str) -> str | None:
        """Return the text of the first element at the end of a path of tags, or None if there is none."""
        return next((element.text for element in self.find_all(*path)), None)


def parse(text: str) -> Element:
    """Return the root element of an XML text. Raise `InputError` for bad XML, entities or deep nesting."""
    parser = expat.ParserCreate()
    document = Element("", {}, 0)
    open_elements = [document]

    # XML allows no white space before its declaration, so that is cut off, and its lines are added back.
    trimmed = text.lstrip()
    skipped_lines = text[: len(text) - len(trimmed)].count("\n")

    def start_element(tag: str, attributes: dict[str, str]) -> None:
        line = parser.CurrentLineNumber + skipped_lines
        if len(open_elements) > limits.NESTING:
            raise InputError(f"nested deeper than the limit of {limits.NESTING} levels", line=line)
        _, _, local_tag = tag.rpartition(":")
        element = Element(local_tag.lower(), {key.lower(): value for key, value in attributes.items()}, line)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def refuse_entity(*_: object) -> None:
        line = parser.CurrentLineNumber + skipped_lines
        raise InputError("XML entities are not expanded; write their text out", line=line)

    parser.buffer_text = True
    parser.StartElementHandler = start_element
    parser.EndElementHandler = lambda tag: open_elements.pop()
    parser.CharacterDataHandler = lambda data: open_elements[-1].text_parts.append(data)
    parser.EntityDeclHandler = refuse_entity
    parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(trimmed, True)
    except expat.ExpatError as error:
        cause = f"not valid XML: {expat.ErrorString(error.code)}"
        raise InputError(cause, line=error.lineno + skipped_lines) from None
    return document.children[0]
