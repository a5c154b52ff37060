"""The stored results of runs, studies, failures and games, their summaries, and the output folder.

`result_fields.py` describes each field of a run's result. `tables.py` says where each table's rows and
columns come from, and how to add a column.
"""
