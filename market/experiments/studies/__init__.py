"""Studies: many runs, on local processes or a cluster, summed up with confidence intervals.

`running.py` checks a study and turns each of its runs into a `Trial`. `runner.py` sends the trials that the
folder's `Store` lacks to workers, in batches. Each run comes back as a row of the measures in `measures.py`,
and `summary.py` sums up the rows of each cell (one combination of the varied values).
"""
