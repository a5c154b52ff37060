"""Reads networks and traffic from other people's formats, such as SNDlib, GML and spreadsheets.

`recognition.read_file` tells a file's format from its contents, and calls that format's importer. Every
importer returns a `source.Source`, to which `scenarios.resolving` then applies the scenario's rules.
"""
