"""Parses YAML into dicts and lists that remember the line of each of their items.

Plain scalars stay text until the schema says what they are, so that `NO` and `010` can name nodes.
"""

import json
import re
from dataclasses import dataclass
from typing import Any

import yaml

from .. import limits
from ..errors import InputError

_CORE_TAG = re.compile(r"!|tag:yaml\.org,2002:(str|int|float|bool|null|map|seq)")
_QUOTED_STRING = re.compile(r'"(?:[^"\\\n]|\\.)*+"?')
_SURROGATE_PAIR = r"\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}"
_NULLS = ("", "~", "null", "Null", "NULL")


class Plain(str):
    """A plain scalar is a string that had no quotes in YAML, and so may stand for a number or a boolean."""


class Mapping(dict[str, Any]):
    """This dict was parsed from YAML, and knows the line of each of its keys."""

    lines: dict[Any, int]
    """The line number of each of the mapping's keys, counting from 1."""


class Sequence(list[Any]):
    """This list was parsed from YAML, and knows the line of each of its items."""

    lines: dict[Any, int]
    """The line number of each of the list's items, counting from 1, by the item's index."""


def typed(value: Any) -> Any:
    """Return parsed YAML as plain data, with unquoted scalars read as booleans or numbers where they can be.

    This follows YAML 1.2's core rules, and serves the places that have no schema, such as `params`.
    """
    if hasattr(value, "tolist"):  # It is a numpy array or scalar.
        return value.tolist()
    if isinstance(value, dict):
        return {str(key): typed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [typed(item) for item in value]
    if not isinstance(value, Plain):
        return value

    if value.lower() in ("true", "false"):
        return value.lower() == "true"
    if re.fullmatch(r"[-+]?[0-9]{1,18}", value):  # Longer integers may not fit in 64 bits.
        return int(value)
    if re.fullmatch(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?", value):
        return float(value)
    return str(value)


def parse(text: str, file: str) -> Any:
    """Parse YAML or JSON into dicts and lists that know their lines, with strings or None as leaves.

    Raise `InputError`, naming `file` and the line, if the text is not valid or passes a limit.
    """
    builder = _TreeBuilder(file)
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        for event in yaml.parse(_with_surrogates_joined(text), loader):
            builder.handle(event)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, file) from None
    except yaml.YAMLError as error:
        line = text.encode().count(b"\n", 0, getattr(error, "position", 0)) + 1
        raise InputError("not valid YAML: remove the control character", file, line) from None
    return builder.root


def _with_surrogates_joined(text: str) -> str:
    """Rewrite each character that JSON escapes as two surrogates as the single escape that YAML knows."""

    def join_escape(escape: re.Match[str]) -> str:
        if escape[0] == "\\\\":  # An escaped backslash starts no further escape.
            return escape[0]
        character = json.loads(f'"{escape[0]}"')
        return f"\\U{ord(character):08X}"

    def join_in_string(string: re.Match[str]) -> str:
        return re.sub(rf"\\\\|{_SURROGATE_PAIR}", join_escape, string[0])

    if not re.search(_SURROGATE_PAIR, text):
        return text
    return _QUOTED_STRING.sub(join_in_string, text)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, file: str) -> InputError:
    """Reword one of PyYAML's errors as an `InputError` of one line."""
    lines = text.rstrip("\n").split("\n")
    reported_line = error.problem_mark.line + 1 if error.problem_mark else 1
    line = min(reported_line, len(lines))
    cause = f"not valid YAML: {error.problem}"
    if "\t" in lines[line - 1]:
        cause += "; indent with spaces, not tabs"
    elif error.context and error.context_mark:
        cause += f" ({error.context} from line {error.context_mark.line + 1})"
    return InputError(cause, file, line)


@dataclass
class _OpenCollection:
    """An open collection is a YAML mapping or sequence whose end has not been read yet."""

    value: Mapping | Sequence
    line: int
    anchor: str | None
    items_before: int
    """The number of items that the YAML document had when this collection started."""
    pending_key: str | None = None
    """The mapping's key that has just been read, and whose value comes next."""


class _TreeBuilder:
    """This builder makes nested dicts and lists from YAML parser events, limiting depth and alias growth."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.root: Any = None
        self.stack: list[_OpenCollection] = []
        """The mappings and sequences that are still open, with the innermost last."""
        self.anchors: dict[str, tuple[Any, int]] = {}
        """The value of each YAML anchor and the number of items in that value, by the anchor's name."""
        self.item_count = 0
        """The number of items read so far, counting each alias as all that it repeats."""
        self.aliased_item_count = 0
        """The number of items that aliases have repeated, which is limited so that none fills the memory."""

    def handle(self, event: Any) -> None:
        """Extend the tree by the parser's next event."""
        line = event.start_mark.line + 1
        tag = getattr(event, "tag", None)
        if tag and not _CORE_TAG.fullmatch(tag):
            raise InputError(f"the tag {tag} is not allowed; write plain data", self.file, line)

        if isinstance(event, yaml.ScalarEvent):
            value = event.value
            is_surely_text = event.style or (tag or "").endswith(":str")
            if not is_surely_text:
                value = None if value in _NULLS else Plain(value)
            self._add(value, line, event.anchor, 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            self._open_collection(event, line)
        elif isinstance(event, yaml.CollectionEndEvent):
            self._close_collection()
        elif isinstance(event, yaml.AliasEvent):
            self._add_alias(event.anchor or "", line)

    def _open_collection(self, event: Any, line: int) -> None:
        if len(self.stack) >= limits.NESTING:
            raise InputError(f"nested deeper than the limit of {limits.NESTING} levels", self.file, line)
        collection = Mapping() if isinstance(event, yaml.MappingStartEvent) else Sequence()
        collection.lines = {}
        self.stack.append(_OpenCollection(collection, line, event.anchor, self.item_count))

    def _close_collection(self) -> None:
        closed = self.stack.pop()
        if isinstance(closed.value, Mapping) and "<<" in closed.value:
            self._apply_merge_key(closed.value)
        size = self.item_count - closed.items_before + 1
        self._add(closed.value, closed.line, closed.anchor, size)

    def _add_alias(self, anchor: str, line: int) -> None:
        if anchor not in self.anchors:
            raise InputError(f"*{anchor} has no finished &{anchor} before it", self.file, line)
        value, size = self.anchors[anchor]
        self.item_count += size
        self.aliased_item_count += size
        if self.aliased_item_count > limits.ALIAS_EXPANSION:
            cause = f"aliases expand to more than the limit of {limits.ALIAS_EXPANSION:,} items"
            raise InputError(cause, self.file, line)
        self._add(value, line, None, size)

    def _apply_merge_key(self, mapping: Mapping) -> None:
        """Replace a mapping's `<<` key by the entries that it merges in. The mapping's own entries win."""
        merged = mapping.pop("<<")
        others = merged if isinstance(merged, list) else [merged]
        for other in others:
            if not isinstance(other, Mapping):
                raise InputError("`<<` takes a mapping", self.file, mapping.lines["<<"])
            for key, item in other.items():
                mapping.setdefault(key, item)
                mapping.lines.setdefault(key, other.lines[key])

    def _add(self, value: Any, line: int, anchor: str | None, size: int) -> None:
        """Put a finished value of `size` items into the innermost open collection, or make it the root."""
        self.item_count += 1
        if anchor:
            self.anchors[anchor] = value, size
        if not self.stack:
            self._set_root(value, line)
            return

        parent = self.stack[-1]
        if isinstance(parent.value, Sequence):
            parent.value.lines[len(parent.value)] = line
            parent.value.append(value)
        elif parent.pending_key is not None:
            parent.value[parent.pending_key] = value
            parent.pending_key = None
        elif not isinstance(value, str):
            raise InputError("a key must be a word", self.file, line)
        elif value in parent.value:
            raise InputError(f"`{value}` is given twice; keep one", self.file, line)
        else:
            parent.pending_key = str(value)
            parent.value.lines[parent.pending_key] = line

    def _set_root(self, value: Any, line: int) -> None:
        """Take a whole YAML document as the tree. Any other documents in the file must be empty."""
        if value is None:
            return
        if self.root is not None:
            raise InputError("a second document starts here; keep one in a file", self.file, line)
        self.root = value
