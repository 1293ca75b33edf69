"""This package builds the HTML that each public object shows in a notebook."""
