"""Reads a table that has a row for each link or demand: chooses its columns, and sorts rows from notes."""
