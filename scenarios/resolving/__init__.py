"""Turns a written document into a `Scenario`: reads the files that it names, checks names, fills in defaults.

`resolve.py` lists the stages in order. Most other modules here resolve one section of the file.
"""
