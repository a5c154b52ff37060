"""Groups a table's columns by what their headings mean, and finds those of the `from` and `to` nodes."""

from . import vocabulary as known
from .meanings import LONGEST_HEADING, Fit, Heading, parse_heading, split_unit

_Ends = dict[int, known.End]
"""This type maps a table's column index to the end of a link or demand, such as `from`, that it names."""


def columns_by_meaning(texts: list[str]) -> dict[str, list[int]]:
    """Return a table's column indices by what the headings `texts` say they hold, such as `capacity`.

    The columns of the two ends are listed under `from` and `to`. Any other plain place is `harmless`.
    """
    headings = [parse_heading(text) for text in texts]
    sides = _sides_of_columns(headings)
    sides_with_basic_headings = {side for column, side in sides.items() if headings[column].is_basic}
    if "1" in texts and "2" in texts and len(sides_with_basic_headings) < 2:
        sides = {texts.index("1"): 0, texts.index("2"): 1}

    columns = dict[str, list[int]]()
    for column, heading in enumerate(headings):
        if column in sides:
            meaning = "from" if sides[column] == 0 else "to"
        elif heading.meaning in ("end", "place") and heading.fit == Fit.PLAIN:
            meaning = "harmless"
        else:
            meaning = heading.meaning
        if meaning:
            columns.setdefault(meaning, []).append(column)
    return columns


def columns_headed(heading: str, texts: list[str]) -> list[int]:
    """Return the indices of the columns that have a heading which the user named.

    Letter case and spacing do not count, and the user may leave out the unit.
    """
    wanted = heading.casefold().split()

    def matching(candidates: list[str]) -> list[int]:
        return [column for column, text in enumerate(candidates) if text.casefold().split() == wanted]

    return matching(texts) or matching([split_unit(text[:LONGEST_HEADING])[0] for text in texts])


def _sides_of_columns(headings: list[Heading]) -> dict[int, int]:
    """Return 0 for each column that holds where a link or demand starts, and 1 for each where it ends.

    Sets of columns are tried from the surest down, and the first that covers both sides is taken. So where
    two headings are opposites, such as `A` and `Z`, a lone `Source` beside them is not an end.
    """
    ends = {
        column: end
        for column, heading in enumerate(headings)
        if heading.meaning == "end" and (end := heading.end) is not None
    }
    plain = {column: end for column, end in ends.items() if headings[column].fit == Fit.PLAIN}
    basic = {column: end for column, end in plain.items() if headings[column].is_basic}
    if set(basic.values()) == {known.SIDES["start"], known.SIDES["end"]}:
        basic = {}  # `Start` and `End` may be dates.

    paired_basic = _with_opposites(basic)
    paired_plain = _with_opposites(plain)
    paired_sites = {column: end for column, end in paired_plain.items() if headings[column].has(known.SITES)}
    nodes = {column: end for column, end in ends.items() if headings[column].has(known.SITES | known.ROUTERS)}
    # A node on no stated side is the near end, as `Device` is beside `Neighbor`.
    near_ends = {
        column: known.SIDES["from"] for column, heading in enumerate(headings) if heading.meaning == "place"
    }
    choices = (
        paired_basic | paired_sites if paired_basic else {},
        basic,
        paired_plain,
        _with_opposites(ends),
        plain,
        plain | nodes,
        plain | near_ends,
    )
    chosen = next(filter(_cover_both_sides, choices), plain)
    return {column: end.side for column, end in chosen.items()}


def _with_opposites(ends: _Ends) -> _Ends:
    """Keep only the columns for a link's end whose opposite heading is there too, as `Z` is for `A`."""
    present = set(ends.values())
    return {column: end for column, end in ends.items() if end.opposite in present}


def _cover_both_sides(ends: _Ends) -> bool:
    return {end.side for end in ends.values()} == {0, 1}
