"""The rules that a planner can add to a transportation problem, one to a file. `rule.py` says what each provides."""
