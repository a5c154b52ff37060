"""The pydantic models of scenario, study and game files, which say what keys and values each may have.

The docstring of a model is also its `description` in `xfg schema`, so it speaks to the author of a file.
"""
