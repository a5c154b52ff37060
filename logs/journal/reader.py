"""Reads a transaction log a line at a time, plain or gzipped."""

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

LogLike = str | os.PathLike[str]


class LogReader:
    """Yields a log's events, given the file or its run's folder. `line` is that of the latest."""

    def __init__(self, log: LogLike) -> None:
        path = Path(log)
        if path.is_dir():
            path = (
                path / f"{LOG}.gz"
                if (path / f"{LOG}.gz").exists() and not (path / LOG).exists()
                else path / LOG
            )
        self.path = path
        self.line = 0
        self.sealed = True
        """Whether the latest event matches its checksum."""

    def fault(self, cause: str) -> AuditError:
        return AuditError(cause, str(self.path), self.line)

    def __iter__(self) -> Iterator[Event]:
        check = 0
        opened = False
        for self.line, text in enumerate(self._lines(), 1):
            try:
                event = orjson.loads(text)
            except orjson.JSONDecodeError:
                if text.isspace():
                    continue
                if opened and not text.endswith(b"\n"):
                    return  # The writer was stopped in the middle of its last line.
                event = None
            if not opened:
                self._require_opening(event, text)
                opened = True
            if not isinstance(event, dict):
                raise self.fault("this line is not a JSON object")
            expected = event.pop("check", None)
            self.sealed = expected == zlib.crc32(text[: text.rfind(b',"check":')] + b"}", check) or (
                expected == zlib.crc32(orjson.dumps(event), check)  # Only the spacing was changed.
            )
            yield event
            if not self.sealed:
                raise self.fault("the line does not match its checksum: it was edited")
            check = expected
        if not opened:
            raise InputError("the file is empty, not a transaction log", str(self.path), 1)

    def _require_opening(self, event: Any, text: bytes) -> None:
        if event is None and text.startswith(b'{"seq":'):
            raise self.fault("the opening line is damaged or cut short, so there is nothing to replay")
        if not isinstance(event, dict) or not {"seq", "event"} <= event.keys():
            raise InputError(f"this is not a transaction log; give a run's {LOG}", str(self.path), self.line)
        if event["event"] != "open":
            raise self.fault("the `open` line is missing")
        if isinstance(version := event.get("version"), int) and version > VERSION:
            raise InputError(too_new("log", version, VERSION), str(self.path), self.line)

    def _lines(self) -> Iterator[bytes]:
        try:
            with self.path.open("rb") as raw:
                file: Any = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
                if encoding := decoding.marked_encoding(file.peek(200)):
                    yield from (line.encode() for line in io.TextIOWrapper(file, encoding, "replace"))
                else:
                    yield from file
        except EOFError:
            return  # A gzip file that was cut short.
        except (gzip.BadGzipFile, zlib.error) as error:
            raise self.fault(f"the compressed file is damaged: {error}") from None
        except OSError as error:
            raise decoding.unreadable(self.path, error) from None
