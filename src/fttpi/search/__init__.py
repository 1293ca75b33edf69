"""Loads and switches take a search, which solves one integer program for each objective."""
