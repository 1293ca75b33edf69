"""Each file here holds a rule that a planner can add to a problem. `rule.py` says what a rule must provide."""
