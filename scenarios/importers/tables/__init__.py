"""Reads links and demands from tables, in spreadsheets and in delimited text such as CSV.

A table is either a *list*, with a row for each link or demand, or a *matrix*, with nodes along its top and
its side. It is read in four steps:

1. `delimited`, or `xlsx` with `workbooks`, splits the file into rows of cells.
2. `headers` finds the header row, and judges what each of its headings means.
3. `lists` or `matrices` leaves out notes and totals, and gives an entry for each pair of nodes.
4. `table` settles the decimal mark and the unit, and turns the entries into links or demands.
"""
