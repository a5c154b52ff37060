"""Array arithmetic whose sums and random numbers are the same in plain Python and in compiled code."""
