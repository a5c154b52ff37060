"""Merges the two rows of a file that list one link in each of its directions.

`scenarios/importers/opposite_links.py` finds the pairs of opposite rows. This module makes one link of each
pair in a shared or duplex network, and tells the user whatever that loses or leaves in doubt.
"""

from ..errors import listing
from ..importers.opposite_links import links_listed_twice
from ..importers.source import RawLink
from ..links import Direction
from .link_source import LinkSource

RowPair = tuple[int, int]
"""The indexes of two rows that join the same nodes in opposite directions, the earlier row first."""


def merge_opposite_rows(
    rows: dict[int, RawLink],
    capacities: dict[int, int],
    opposite: list[RowPair],
    origin: LinkSource,
    direction: Direction,
) -> None:
    """Remove the later row of each pair that lists one link twice, so that the link counts once.

    The earlier row gets the smaller of the two capacities, and the risk groups of both. A pair of `opposite`
    rows that are really parallel links stays as it is.
    """
    source = origin.source
    repeated_pairs = links_listed_twice(source, rows, opposite)
    paired = {index for pair in repeated_pairs for index in pair}
    unpaired_names = [_ends(row) for index, row in rows.items() if index not in paired]

    if source.opposite_rows == "if alike" and (parallel := sorted(set(opposite) - set(repeated_pairs))):
        names = listing(_ends(rows[first]) for first, _ in parallel)
        cure = "keep one row if they are one link"
        origin.warn(f"opposite rows that differ{source.under('id')} count as parallel links; {cure}: {names}")
    if source.directed and unpaired_names:
        names = listing(unpaired_names)
        origin.warn(
            f"{len(unpaired_names):,} one-way link(s) run both ways (or set direction: one-way): {names}"
        )
    if differing := sum(rows[first].metric != rows[second].metric for first, second in repeated_pairs):
        origin.warn(f"{differing:,} link(s) take the first of two metrics (or set direction: one-way)")
    if repeated_pairs:
        _report_merged_rows(
            rows, capacities, repeated_pairs, origin, direction, has_unpaired=bool(unpaired_names)
        )

    for first, second in repeated_pairs:
        capacities[first] = min(capacities[first], capacities[second])
        removed = rows.pop(second)
        rows[first] = rows[first]._replace(groups=rows[first].groups + removed.groups)


def _report_merged_rows(
    rows: dict[int, RawLink],
    capacities: dict[int, int],
    repeated_pairs: list[RowPair],
    origin: LinkSource,
    direction: Direction,
    has_unpaired: bool,
) -> None:
    """Tell the user that the links which a file lists in both directions were each merged into one link.

    It is a warning, or only a note if the network is duplex, the two capacities agree, and no pair of rows
    might be two parallel links.
    """
    uneven_count = 0
    doubtful_names = []
    for first, second in repeated_pairs:
        row = rows[first]
        twin = rows[second]
        if capacities[first] != capacities[second] and not (row.down or twin.down):
            uneven_count += 1
        # In a file that lists other links only once, opposite rows may as well be two parallel links.
        may_be_parallel = has_unpaired and not (row.circuit or origin.source.directed)
        if row.circuit != twin.circuit or may_be_parallel:
            doubtful_names.append(_ends(row))

    listed = f"{len(repeated_pairs):,} link(s) are listed in both directions"
    if direction == "duplex" and not (uneven_count or doubtful_names):
        origin.document.assume(f"{listed}, and have their capacity each way")
        return
    warning = f"{listed}, and count once"
    if uneven_count:
        warning += f", {uneven_count} of them at the smaller of two capacities (or set direction: one-way)"
    if doubtful_names:
        warning += f"; if these rows{origin.source.under('id')} are parallel links, "
        warning += f"write their ends in the same order: {listing(doubtful_names)}"
    origin.warn(warning)


def _ends(row: RawLink) -> str:
    return f"{row.source}-{row.target}"
