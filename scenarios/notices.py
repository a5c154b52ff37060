"""Tells the user what is happening, through structlog and the standard logger named `xfg`."""

import logging
from functools import cache
from typing import Any

LOGGER = "xfg"
"""The name of the standard logger under which all of xfg's notices are logged."""


def notify(level: int, topic: str, message: str, **details: Any) -> None:
    """Log a message to the logger `xfg.TOPIC`. The details become attributes of its record."""
    logger = logging.getLogger(f"{LOGGER}.{topic}")
    if not logger.isEnabledFor(level):
        return
    import structlog

    # The logger is wrapped here, so that a program's own configuration of structlog is left alone.
    processors = [structlog.stdlib.render_to_log_kwargs]
    structlog.stdlib.BoundLogger(logger, processors, details).log(level, message)


@cache
def notify_once(level: int, topic: str, message: str) -> None:
    """Log a message, unless this process has logged the same one before."""
    notify(level, topic, message)
