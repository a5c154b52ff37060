"""Runs hot loops, called kernels, as plain Python or as machine code that numba compiles.

To write a kernel, only `kernel.py` and `structs.py` need be read. `switch.py` decides how each call runs,
`compiler.py` and `numba_types.py` drive numba, `cache.py` keeps machine code on disk, and `linking.py` finds
what each kernel calls.
"""
