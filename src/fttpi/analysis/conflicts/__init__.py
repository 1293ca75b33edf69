"""A conflict is a few sites and rules that cannot all be met. This package finds one for a problem with no plan."""
