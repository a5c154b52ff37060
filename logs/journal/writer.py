"""Streams events to the transaction log, through structlog."""

from collections.abc import MutableMapping
from pathlib import Path
from typing import Any
from zlib import crc32

import orjson
import structlog

from .events import Event

_BUFFER_BYTES = 1 << 16
"""The size of the log's write buffer. A larger one saves system calls, and loses more if a run is killed."""


class _BufferedLogger:
    """A structlog logger that writes bytes to a new, buffered file.

    structlog's own bytes logger flushes every line, which would cost more than the round itself.
    """

    def __init__(self, path: Path) -> None:
        self.file = path.open("xb", buffering=_BUFFER_BYTES)
        self.info = self.file.write


class _ChecksumRenderer:
    """A structlog processor that renders an event as a line of JSON with a checksum.

    The checksum is the last field, `check`: the CRC-32 of the rest, continued from the line before.
    """

    def __init__(self) -> None:
        self.checksum = 0

    def __call__(self, logger: Any, method: str, event: MutableMapping[str, Any]) -> bytes:
        body = orjson.dumps(event)
        self.checksum = crc32(body, self.checksum)
        return b'%b,"check":%d}\n' % (body[:-1], self.checksum)


class LogWriter(structlog.BoundLoggerBase):
    """Writes a new transaction log, and leaves the user's global structlog configuration alone."""

    def __init__(self, path: Path) -> None:
        self._sink = _BufferedLogger(path)
        super().__init__(self._sink, [_ChecksumRenderer()], {})

    def write(self, event: Event) -> None:
        arguments, _ = self._process_event("info", None, event)
        self._sink.info(*arguments)

    def flush(self) -> None:
        self._sink.file.flush()

    def close(self) -> None:
        self._sink.file.close()
