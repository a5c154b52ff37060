"""Finds the rows of a table of links or demands that are totals or subtotals, and leaves them out.

A row is suspected if one of its ends is empty or reads like `Total`. It is a total only if its value is the
sum of all the ordinary rows, or of a run of them next to it. So a node may still be named `Sum`.
"""

from ....errors import InputError
from ..cells import adds_up, is_amount, is_blank, is_error, is_total, refuse_errors
from ..context import TableContext
from .list_row import ListRow

_MOST_SUBTOTALS = 30
"""In checking what a table's total row sums, look back past at most this many subtotal rows, for speed.

A grand total is recognised however many subtotals it spans.
"""


def without_totals(rows: list[ListRow], context: TableContext) -> list[ListRow]:
    """Return a table's rows less those that are totals, warning of each. Refuse a total that is wrong."""
    names = {name for row in rows for name in (row.start, row.end)}
    total_labels = {name for name in names if is_total(name)} | {""}
    suspects = [
        index for index, row in enumerate(rows) if row.start in total_labels or row.end in total_labels
    ]
    if not suspects:
        return rows
    totals = _totals_among(suspects, rows)

    # A label such as `Sum` that is a node in one row is a node in every row that has two ends.
    ordinary = [rows[index] for index in suspects if index not in totals]
    labels_of_nodes = total_labels & {name for row in ordinary for name in (row.start, row.end)}
    for index in list(totals):
        row = rows[index]
        if row.has_both_ends and (row.start in labels_of_nodes or row.end in labels_of_nodes):
            totals.remove(index)

    for index in sorted(totals):
        context.leave_out(rows[index].line, rows[index].cells, "a total")
    return [row for index, row in enumerate(rows) if index not in totals]


def _totals_among(suspects: list[int], rows: list[ListRow]) -> set[int]:
    """Return which of `suspects`, the sorted indices of table rows that look like totals, really are."""
    suspected = set(suspects)
    values = ["" if index in suspected else row.value for index, row in enumerate(rows)]
    nodes = {
        name for index, row in enumerate(rows) if index not in suspected for name in (row.start, row.end)
    }

    totals = set()
    for position, index in enumerate(suspects):
        runs = _runs_beside(suspects, position, len(rows))
        if _is_total_row(rows[index], values, runs, nodes):
            totals.add(index)
    return totals


def _runs_beside(suspects: list[int], position: int, row_count: int) -> list[slice]:
    """Return the slices of a table's rows that the possible total in row `suspects[position]` may sum.

    `suspects` holds the sorted indices of all the rows that look like totals.
    """
    index = suspects[position]
    earlier = suspects[max(0, position - _MOST_SUBTOTALS - 1) : position]
    following = suspects[position + 1] if position + 1 < len(suspects) else row_count

    since_earlier_totals = [slice(other + 1, index) for other in reversed(earlier)]
    all_above = slice(0, index)
    all_rows = slice(0, row_count)
    until_next_total = slice(index, following)
    return [*since_earlier_totals, all_above, all_rows, until_next_total]


def _is_total_row(row: ListRow, values: list[str], runs: list[slice], nodes: set[str]) -> bool:
    """Return whether a table's row is a total, as when its amount sums one of the slices `runs` of `values`.

    A row that names one of the `nodes` must also have a label such as `Total`. A labelled row counts too if
    it has no amount and lacks an end. Raise `InputError` if a labelled row does not add up, unless it could
    be an ordinary row of a known node.
    """
    _, cells, start, end, value = row
    says_total = any(map(is_total, cells))
    if says_total and not value and is_amount(end) and end not in nodes:
        # In `Total,30`, the sum has slipped into the column of the second end.
        value = end
        end = ""
    has_both_ends = bool(start and end)
    names_a_node = start in nodes or end in nodes
    if names_a_node and not says_total:
        return False

    has_no_sum_to_check = says_total and not has_both_ends and (is_blank(value) or is_error(value))
    if has_no_sum_to_check or any(adds_up(value, values[run]) for run in runs):
        return True
    if says_total and not (has_both_ends and names_a_node):
        refuse_errors((start, end, value), row.line)
        cause = f"this row reads like a total, but the other rows do not add up to {value}"
        raise InputError(f"{cause}; mend it or remove it", line=row.line)
    return False
