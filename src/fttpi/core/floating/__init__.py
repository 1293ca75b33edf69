"""The float engine: a bounded-variable transportation simplex in numpy."""
