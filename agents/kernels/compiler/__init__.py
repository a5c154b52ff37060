"""Turns a kernel into machine code. Only this folder knows numba, and only a first run imports it."""
