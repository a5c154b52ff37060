"""Sums and random numbers that come out the same in plain and compiled kernels."""
