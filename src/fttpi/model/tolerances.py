"""These tolerances say what counts as rounding in a problem's own numbers. `docs/numerics.md` gives the full reasons.

A table's `rounding` is the relative spacing of the type that it came in: 0 for exact types, 2.2e-16 for float64, and
1.2e-7 for float32. The simplex's own tolerances are in `core/floating/tolerances.py`.
"""

# This is the relative spacing of float64.
FLOAT64_EPS = 2.0**-52

# Ratios this close, relative to their size, are one level. Two ratios that are equal in exact arithmetic
# differ as floats by up to 3 roundings, and by 5 after a change of units.
SAME_RATIO = 16 * FLOAT64_EPS

# A number is taken to have been rounded up to so many times before it was passed in.
INPUT_ROUNDINGS = 4

# A total supply and a total demand in float64 balance if they are this close, relative to their size.
# Spreadsheets save only 15 digits.
SAME_TOTAL = 1e-13

# This is the largest flow or shortfall that float64 rounding may ever excuse, relative to the largest amount.
# It is a tenth of the 1e-9 that must always count as a real need.
MOST_RESIDUE = 1e-10

# A checked plan may miss an amount or a capacity by this much, relative to the largest amount.
AMOUNT_SLACK = 3 * MOST_RESIDUE

# A checked plan may pass an impurity limit by this much, relative to the impurity that the destination receives.
LIMIT_SLACK = 1e-9

# A certificate's bound may fall short of the bottleneck flow by this much, relative to that flow.
PROOF_SLACK = 1e-6

# In the proofs of `certify=True`, a dual or a reduced cost may have the wrong sign by this much, relative to the
# largest multiplier. That is ten times what the simplex overlooks.
STRAY_BESIDE_DUALS = 1e-11

# In those proofs, a dual or a reduced cost must be at least this large, relative to the largest multiplier, to fix its
# row or its route at a bound for the later objectives.
HOLDING_DUAL = 1e-12

# A wrong sign is never forgiven beyond this, relative to the objective's own coefficients. Otherwise a huge multiplier
# would let `STRAY_BESIDE_DUALS` hide a real fault.
STRAY_BESIDE_COSTS = 1e-6

# A count of loads this near to a whole number, relative to it, is whole. Spreadsheets save only 15 digits.
SAME_LOADS = 1e-13

# This takes the place of `SAME_LOADS` for a bound that was computed, as its many digits show. Stock is often the
# difference of two far larger numbers, and keeps their rounding. The figure stays below `AMOUNT_SLACK`, so that the
# plan still passes its check.
SAME_COMPUTED_LOADS = 2 * MOST_RESIDUE

# However many loads there are, a bound that misses a whole number by more than this share of one load is not whole.
MOST_OF_A_LOAD = 1e-6

# The largest amount may be at most so many times the smallest load. Beyond that, `AMOUNT_SLACK` would be a noticeable
# part of a load.
MOST_LOADS = 1e8

# Some objectives can take only the multiples of one step, such as a load. A bound on such an objective rules out a
# multiple only if it passes that multiple by this share of the step.
STEP_MARGIN = 1e-4
