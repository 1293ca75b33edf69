"""This package is the float engine: a bounded-variable transportation simplex method in numpy."""
