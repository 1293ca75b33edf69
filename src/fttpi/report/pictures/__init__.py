"""SVG pictures, in the page's own text colour."""
