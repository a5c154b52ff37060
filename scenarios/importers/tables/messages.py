"""Words the parts of messages about tables: lists of headings, and advice on how to name a column."""

from collections.abc import Iterable

from ...errors import listing


def quoted(headings: Iterable[str]) -> str:
    """Return headings as a list for a message, each in backticks and on one line. Empty ones are left out."""
    shortened = (" ".join(heading[:60].split()) for heading in headings if heading)
    return listing((f"`{heading}`" for heading in shortened), most=40)


def how_to_name(*keys: str) -> str:
    """Return advice that tells a user how to pick the table columns that hold `keys`, such as `capacity`."""
    in_scenario = ", ".join(f"{key}: HEADING" for key in keys)
    flags = " ".join(f"--column {key}=HEADING" for key in keys)
    return f"`columns: {{{in_scenario}}}` beside `file`, or `xfg new {flags}`"
