"""This package holds the sites, routes, rules, levels, plans and errors, as plain frozen data."""
