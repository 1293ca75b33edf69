"""This package does sensitivity analysis: it finds the rates at which the least cost changes with each number.

`pricing.py` gets one optimal dual solution, `dual_face.py` ranges over all of them, and `slopes.py` turns those ranges
into one-sided shadow prices.
"""
