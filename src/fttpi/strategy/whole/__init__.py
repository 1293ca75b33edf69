"""Whole loads: a search above the float simplex, one integer program for each objective."""
