"""The MPS file, for any other solver."""
