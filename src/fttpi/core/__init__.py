"""The method: time classes, lexicographic vectors, the Steps 5-9 driver, and its two engines."""
