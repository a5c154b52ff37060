"""Studies: many runs, on local processes or a cluster, summed up with confidence intervals."""
