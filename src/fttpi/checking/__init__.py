"""This package finds what a plan breaks and what duals prove of it. It imports the model, and no solver."""
