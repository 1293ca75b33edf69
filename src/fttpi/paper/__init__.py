"""Steps 1-10 as published, on the exact engine, and their trace."""
