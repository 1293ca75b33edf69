"""This package writes results as text, HTML, pictures and files. It decides nothing about a plan."""
