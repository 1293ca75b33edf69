"""Sites, routes, limits, levels, plans and errors: plain frozen data."""
