"""Reads a transaction log a line at a time, plain or gzipped, and verifies each line's checksum."""

import gzip
import io
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import orjson

from ...scenarios.errors import InputError, too_new
from ...scenarios.text import decoding
from .events import VERSION, AuditError, Event

LOG = "transactions.jsonl"
"""The name of the transaction log in a run's folder."""

LogLike = str | os.PathLike[str]
"""The path of a transaction log, gzipped or not, or of the run's folder that holds it."""

_GZIP_MAGIC = b"\x1f\x8b"
_SNIFFED_BYTES = 200
"""How many of a log's first bytes are examined to tell whether an editor saved it in another encoding."""


class LogReader:
    """Iterates over the events of a transaction log, given the file or its run's folder.

    An event with a wrong checksum is still yielded, and `AuditError` is raised when the next is asked for.
    That lets an audit say first what is wrong with the event, which tells more than the checksum does.
    """

    def __init__(self, log: LogLike) -> None:
        self.path = _find_log(Path(log))
        self.line = 0
        """The number of the line that was read last, counting from 1."""
        self.checksum_matches = True
        """Whether the event that was read last matches its checksum."""

    def fault(self, cause: str) -> AuditError:
        """Return an `AuditError` that points at the line that was read last."""
        return AuditError(cause, str(self.path), self.line)

    def __iter__(self) -> Iterator[Event]:
        previous_checksum = 0
        has_opening = False
        for self.line, text in enumerate(self._lines(), 1):
            try:
                event = orjson.loads(text)
            except orjson.JSONDecodeError:
                if text.isspace():
                    continue
                if has_opening and not text.endswith(b"\n"):
                    return  # The writer was stopped in the middle of its last line.
                event = None

            if not has_opening:
                self._require_opening(event, text)
                has_opening = True
            if not isinstance(event, dict):
                raise self.fault("this line is not a JSON object")

            checksum = event.pop("check", None)
            body = text[: text.rfind(b',"check":')] + b"}"
            self.checksum_matches = checksum == zlib.crc32(body, previous_checksum)
            if not self.checksum_matches:
                # A line still passes if only its spacing was changed.
                self.checksum_matches = checksum == zlib.crc32(orjson.dumps(event), previous_checksum)

            yield event
            if not self.checksum_matches:
                raise self.fault("the line does not match its checksum: it was edited")
            previous_checksum = checksum

        if not has_opening:
            raise InputError("the file is empty, not a transaction log", str(self.path), 1)

    def _require_opening(self, event: Any, text: bytes) -> None:
        """Raise an error unless a log's first line is an `open` event of a version that can be read.

        `event` is the parsed line, or None if its `text` is not JSON.
        """
        if event is None and text.startswith(b'{"seq":'):
            raise self.fault("the opening line is damaged or cut short, so there is nothing to replay")
        if not isinstance(event, dict) or not {"seq", "event"} <= event.keys():
            raise InputError(f"this is not a transaction log; give a run's {LOG}", str(self.path), self.line)
        if event["event"] != "open":
            raise self.fault("the `open` line is missing")
        version = event.get("version")
        if isinstance(version, int) and version > VERSION:
            raise InputError(too_new("log", version, VERSION), str(self.path), self.line)

    def _lines(self) -> Iterator[bytes]:
        """Yield the log's lines in UTF-8, whatever the file's compression and encoding."""
        try:
            with self.path.open("rb") as raw:
                is_gzipped = raw.peek(len(_GZIP_MAGIC)).startswith(_GZIP_MAGIC)
                file: Any = gzip.GzipFile(fileobj=raw) if is_gzipped else raw
                if encoding := decoding.marked_encoding(file.peek(_SNIFFED_BYTES)):
                    yield from (line.encode() for line in io.TextIOWrapper(file, encoding, "replace"))
                else:
                    yield from file
        except EOFError:
            return  # A gzip file that was cut short.
        except (gzip.BadGzipFile, zlib.error) as error:
            raise self.fault(f"the compressed file is damaged: {error}") from None
        except OSError as error:
            raise decoding.unreadable(self.path, error) from None


def _find_log(path: Path) -> Path:
    """Return `path` if it is no folder, or else the log in that folder, a plain one before a gzipped one."""
    if not path.is_dir():
        return path
    plain = path / LOG
    gzipped = path / f"{LOG}.gz"
    return gzipped if gzipped.exists() and not plain.exists() else plain
