"""This package says what is shown of a solution, as one list of sections for both the printout and the view."""
