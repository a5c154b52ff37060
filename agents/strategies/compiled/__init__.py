"""The built-in strategies that are kernels, so that an exchange can ask them without returning to Python.

Each has a file with a kernel that prices one lot, and a class that wraps the kernel for rounds and call
auctions. `dispatch.py` calls the right kernel for each agent, and says how to add one.
"""
