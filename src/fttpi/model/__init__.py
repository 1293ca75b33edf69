"""What a problem is, and what may be said about a plan from the problem alone."""
