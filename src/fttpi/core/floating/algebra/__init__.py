"""Linear algebra for the float engine. Nothing here knows of routes or levels."""
