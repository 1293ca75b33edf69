"""This package does parametric analysis: it finds the changes of one number that improve the bottleneck most.

`parameters.py` lists the numbers, and `search.py` takes them in turn. `trials.py` solves a changed problem. From its
duals, `relief.py` and `prospects.py` bound what the other numbers could achieve, and `screen.py` gets such bounds more
cheaply for slow routes. `least_move.py` finds how far a number that helps must really move.
"""
