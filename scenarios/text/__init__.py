"""Turns the bytes of a file into values that know their line: encodings, YAML, numbers, rates and times."""
