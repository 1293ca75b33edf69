"""The exact engine: the same simplex, fraction-free on Python ints."""
