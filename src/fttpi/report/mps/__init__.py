"""This package writes the mixed-integer program as an MPS file, for any other solver."""
