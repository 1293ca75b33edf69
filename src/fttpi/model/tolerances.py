"""What counts as rounding in a problem's own numbers. `docs/numerics.md` gives the reasons in full.

A table's `rounding` is the relative spacing of the type it came in: 0 for exact types,
2.2e-16 for float64, 1.2e-7 for float32. The simplex's own tolerances are in `core/floating`.
"""

DOUBLE = 2.0**-52

# Ratios this close, relative to their size, are one level. Two ratios that are equal on paper
# differ by up to 3 roundings, and by 5 after a change of units.
SAME_RATIO = 16 * DOUBLE

# Roundings that one number may have been through before it reached us.
ROUNDINGS = 4

# Float64 totals this close, relative to the total, balance: spreadsheets save 15 digits.
SAME_TOTAL = 1e-13

# The most that float64 rounding may ever excuse, relative to the largest amount.
# A tenth of the 1e-9 that must always count as a real need.
MOST_RESIDUE = 1e-10

# How far a checked plan may miss an amount or a capacity, relative to the largest amount.
AMOUNT_SLACK = 3 * MOST_RESIDUE

# How far it may pass an impurity limit, relative to the impurity that the destination receives.
LIMIT_SLACK = 1e-9

# How far a certificate's bound may fall short of the bottleneck flow, relative to that flow.
PROOF_SLACK = 1e-6

# In the proofs of `certify=True`, relative to the largest multiplier: a dual or reduced cost of the wrong sign that is
# forgiven, ten times what the simplex overlooks; and the least that holds a route or a row where it stands.
STRAY_DUAL = 1e-11
HOLDING_DUAL = 1e-12

# The most that is ever forgiven there, relative to the objective's own coefficients. Huge multipliers cannot hide it.
MOST_STRAY_DUAL = 1e-6

# A count of loads this near to a whole number, relative to it, is whole: spreadsheets save 15 digits.
SAME_LOADS = 1e-13

# The same for a bound that was computed, which shows in its many digits. Stock is often the difference of two far
# larger numbers, and keeps their rounding. This stays below `AMOUNT_SLACK`, so that the plan still passes its check.
SAME_COMPUTED_LOADS = 2 * MOST_RESIDUE

# However many loads there are, a bound that misses a whole number by more than this share of one load is not whole.
MOST_OF_A_LOAD = 1e-6

# The largest amount over the smallest load. Beyond this, `AMOUNT_SLACK` would be a noticeable part of a load.
MOST_LOADS = 1e8

# How far a bound must pass a multiple of a step, as a share of the step, to rule that multiple out.
CLEAR_OF_A_STEP = 1e-4
