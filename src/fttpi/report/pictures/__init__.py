"""This package draws pictures in SVG, in the text colour of the page that shows them."""
