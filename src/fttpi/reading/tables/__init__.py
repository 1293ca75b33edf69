"""This package turns any library's table into plain columns, and matches their labels to sites and routes."""
