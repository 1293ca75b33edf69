"""The float simplex's tolerances. Amounts are scaled to at most 1, and so is each limit's row."""

# A flow, or a miss of a bound, that counts as none. Refined values carry noise near 1e-15,
# and a real need is 1e-9 or more.
NO_FLOW = 1e-12

# How far the ratio test lets a variable pass its bound to gain a larger pivot.
OVERSHOOT = 1e-14

# A criterion that counts as zero, relative to the largest multiplier. Refined multipliers carry
# noise near 1e-15. The one figure decides both who may enter and who is frozen, so no variable is neither.
NO_GAIN = 1e-12

# Entries of a pivot column below this are noise; the column's own entries are near 1.
NO_ENTRY = 1e-11

# A smaller pivot is taken only from a refined column, and never to build a starting basis.
SMALL_PIVOT = 1e-7

# A refinement step larger than this, relative to the solution, means the inverse has drifted.
DRIFT = 1e-9

# A decision on a number between noise and this is a close call, and sends the answer to be
# confirmed in integers. For a large problem the range is 1e-13 to 1e-10.
CLOSE_CALL = 1e-7
NOISE = 1e-14


class Trouble(Exception):
    """Floats are not enough for this problem. The caller carries on in exact arithmetic."""


class PoorHint(Trouble):
    """The start that the caller gave is so far off that a cold start will be quicker."""
