"""This package runs the paper's Steps 1-10 as published, on the exact engine, and records each iterate."""
