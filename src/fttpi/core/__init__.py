"""This package holds the time classes, the lexicographic vectors, the pivot loop of Steps 5-9, and its two engines."""
