"""This package finds what a plan breaks and what a certificate proves. It imports the model, and no solver."""
