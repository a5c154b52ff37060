"""Chooses among the plans that earn the most: fair shares of steady traffic, and then its routes."""
