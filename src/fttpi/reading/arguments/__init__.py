"""This package reads the arguments of `Problem`, checks them, and builds a `Network`."""
