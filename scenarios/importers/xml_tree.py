"""XML as a tree whose elements remember their lines. Entities are refused, never expanded."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from .. import limits
from ..errors import InputError


@dataclass(slots=True)
class Element:
    tag: str
    """In lower case, without its namespace."""
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    parts: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.parts).strip()

    def all(self, *path: str) -> Iterator["Element"]:
        """The elements reached through these tags."""
        for child in self.children:
            if child.tag == path[0]:
                yield from child.all(*path[1:]) if path[1:] else (child,)

    def within(self, tag: str) -> Iterator["Element"]:
        """The elements with this tag, at any depth."""
        for child in self.children:
            yield from (child,) if child.tag == tag else child.within(tag)

    def text_at(self, *path: str) -> str | None:
        return next((element.text for element in self.all(*path)), None)


def parse(text: str) -> Element:
    parser = expat.ParserCreate()
    stack = [Element("", {}, 0)]
    skipped = text[: len(text) - len(text.lstrip())].count("\n")

    def start(tag: str, attributes: dict[str, str]) -> None:
        line = parser.CurrentLineNumber + skipped
        if len(stack) > limits.NESTING:
            raise InputError(f"nested deeper than the limit of {limits.NESTING} levels", line=line)
        element = Element(
            tag.rpartition(":")[2].lower(), {key.lower(): value for key, value in attributes.items()}, line
        )
        stack[-1].children.append(element)
        stack.append(element)

    def refuse(*_: object) -> None:
        raise InputError(
            "XML entities are not expanded; write their text out", line=parser.CurrentLineNumber + skipped
        )

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: stack.pop()
    parser.CharacterDataHandler = lambda data: stack[-1].parts.append(data)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(
            f"not valid XML: {expat.ErrorString(error.code)}", line=error.lineno + skipped
        ) from None
    return stack[0].children[0]
