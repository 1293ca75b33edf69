"""The stored formats are strict JSON values. This package writes them and opens them."""
