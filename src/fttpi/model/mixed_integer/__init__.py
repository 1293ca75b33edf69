"""This package states a whole problem, with its cost, loads and switches, as arrays that any other solver can take."""
