"""This package is the exact engine: a simplex method on Python ints, with no rounding and no fractions."""
