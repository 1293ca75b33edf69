"""A remedy is a change of one number that improves the answer. This package finds the best ones."""
