"""A price is the rate at which the least cost changes with one number of the problem."""
