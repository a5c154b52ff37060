"""Merges twins, which are two rows of a file that list one link in each of its directions.

`importers/twins.py` finds the pairs of opposite rows. This module makes one link of each pair in a shared or
duplex network, and tells the user whatever that loses or leaves in doubt.
"""

from ..errors import listing
from ..importers.source import RawLink
from ..importers.twins import same_links
from ..links import Direction
from .link_source import LinkSource

RowPair = tuple[int, int]
"""The indexes of two rows that join the same nodes in opposite directions, the earlier row first."""


def merge_twins(
    rows: dict[int, RawLink],
    capacities: dict[int, int],
    opposite: list[RowPair],
    origin: LinkSource,
    direction: Direction,
) -> None:
    """Remove the later row of each pair of twins from `rows`, so that their link counts once.

    The earlier row gets the smaller of the two capacities, and the risk groups of both. A pair of `opposite`
    rows that are really parallel links stays as it is.
    """
    source = origin.source
    twins = same_links(source, rows, opposite)
    paired = {index for pair in twins for index in pair}
    unpaired_names = [_ends(row) for index, row in rows.items() if index not in paired]

    if source.twins == "if alike" and (parallel := sorted(set(opposite) - set(twins))):
        names = listing(_ends(rows[first]) for first, _ in parallel)
        cure = "keep one row if they are one link"
        origin.warn(f"opposite rows that differ{source.under('id')} count as parallel links; {cure}: {names}")
    if source.directed and unpaired_names:
        names = listing(unpaired_names)
        origin.warn(
            f"{len(unpaired_names):,} one-way link(s) run both ways (or set direction: one-way): {names}"
        )
    if differing := sum(rows[first].metric != rows[second].metric for first, second in twins):
        origin.warn(f"{differing:,} link(s) take the first of two metrics (or set direction: one-way)")
    if twins:
        _report_twins(rows, capacities, twins, origin, direction, has_unpaired=bool(unpaired_names))

    for first, second in twins:
        capacities[first] = min(capacities[first], capacities[second])
        removed = rows.pop(second)
        rows[first] = rows[first]._replace(groups=rows[first].groups + removed.groups)


def _report_twins(
    rows: dict[int, RawLink],
    capacities: dict[int, int],
    twins: list[RowPair],
    origin: LinkSource,
    direction: Direction,
    has_unpaired: bool,
) -> None:
    """Say that twins count once: as a note if a duplex network surely loses nothing, or else as a warning."""
    uneven_count = 0
    doubtful_names = []
    for first, second in twins:
        row = rows[first]
        twin = rows[second]
        if capacities[first] != capacities[second] and not (row.down or twin.down):
            uneven_count += 1
        # In a file that lists other links only once, opposite rows may as well be two parallel links.
        may_be_parallel = has_unpaired and not (row.circuit or origin.source.directed)
        if row.circuit != twin.circuit or may_be_parallel:
            doubtful_names.append(_ends(row))

    listed = f"{len(twins):,} link(s) are listed in both directions"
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
