"""This module holds the float simplex's tolerances. Amounts are scaled to at most 1, and so is each limit's row."""

# A flow, or a miss of a bound, that counts as none. Refined values carry noise near 1e-15,
# and a real need is 1e-9 or more.
NO_FLOW = 1e-12

# How far the ratio test lets a variable pass its bound to gain a larger pivot.
OVERSHOOT = 1e-14

# A reduced cost that counts as zero, relative to the largest multiplier. Refined multipliers carry
# noise near 1e-15. The one figure decides both which variables may enter and which are frozen, so the two agree.
DUAL_TOLERANCE = 1e-12

# Entries of a pivot column below this are noise; the column's own entries are near 1.
NO_ENTRY = 1e-11

# A smaller pivot is taken only from a refined column, and never to build a starting basis.
SMALL_PIVOT = 1e-7

# A refinement step larger than this, relative to the solution, means the inverse has drifted.
DRIFT = 1e-9

# A decision on a number between noise and this is a close call, and sends the answer to be
# confirmed in integers.
CLOSE_CALL = 1e-7
NOISE = 1e-14

# The same range for a large problem, which is noisier and far dearer to confirm.
LARGE_CLOSE_CALL = 1e-10
LARGE_NOISE = 1e-13

# The narrowest input's rounding, times this, is a close call too: it has been through many sums.
ROUNDING_MARGIN = 100

# A flow that is surely one. A plan's smaller flows are confirmed in integers, and a larger miss of a bound is no drift.
CLEAR_FLOW = 1e-10

# An entry of a limit's row below this gives reduced costs that are close calls by themselves.
SMALL_ENTRY = 1e-6

# If the tolerance on reduced costs passes this share of the small costs, a huge cost has swamped them.
SWAMPED = 1e-5

# Multipliers below this share of the tolerance on reduced costs are noise, and are left out of a certificate.
FAINT_DUAL = 1e-3


class FloatFailure(Exception):
    """This exception says that floats are not enough for a problem. The caller carries on in exact arithmetic."""


class PoorHint(FloatFailure):
    """This exception says that the caller's start is so far off that a cold start will be quicker."""
