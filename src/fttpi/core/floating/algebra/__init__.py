"""This package is the float engine's linear algebra. Nothing here knows of routes or levels."""
