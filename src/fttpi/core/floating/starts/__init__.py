"""Ways to a first basis. Only speed depends on them: phase 1 mends whatever they get wrong."""
