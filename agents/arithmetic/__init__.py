"""General array arithmetic, with sums and random numbers that are the same in plain and compiled kernels."""
