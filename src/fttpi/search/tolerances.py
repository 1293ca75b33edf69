"""This module holds the numeric tolerances of branch and cut, and of its primal heuristics.

None depends on the unit of cost or of amount. A plan becomes the incumbent only by passing the checker, and a node is
pruned only on a dual bound or by propagation. The limits on effort are in `search/policy.py`, and what counts as
rounding in the problem's own numbers is in `model/tolerances.py`.
"""

from fttpi.model.tolerances import FLOAT64_EPS, INPUT_ROUNDINGS

# --- Whole amounts

# A count of loads this near to a whole number is whole, for cuts and for rounding along cycles.
INTEGRALITY = 1e-6

# The same for branching, as a share of a load, or of the route's `min_if_used`. If the checker then refuses the plan,
# the tree branches on any deviation at all.
BRANCHING_INTEGRALITY = 1e-7

# The rounding error of an amount, relative to itself. The tree never branches on a smaller deviation.
AMOUNT_NOISE = 4 * FLOAT64_EPS

# A continuous route is not in use if it carries less than this share of `Loads.residue`, which is the most that the
# rounding of the input may explain.
NEGLIGIBLE_FLOW = 0.1

# --- Comparing plans

# Two plans tie on a flow or a total if they differ by less than this, relative to its size.
SAME_FLOW = 1e-10

# They tie on an objective that has no step if they differ by less than this, relative to the sizes of its terms.
SAME_VALUE = 1e-9

# --- Propagation

# A bound that is missed by less than this, relative to its size, may be met. Rounding thus never rules out a plan.
BOUND_SLACK = 1e-9

# --- The relaxation, whose amounts and costs are scaled to at most 1

# The rounding error that is taken off every dual bound, relative to the sizes of its terms.
DUAL_BOUND_ERROR = 1e-14

# An infeasibility that phase 1 may leave at the root, as mere rounding.
ROOT_FEASIBILITY = 1e-11

# The same at a node. A node's optimum only guides the search, and a smaller infeasibility would be hard to prove.
NODE_FEASIBILITY = 1e-9

# The dual simplex runs this far past the cutoff, to leave room for the rounding error that comes off the dual bound.
PAST_CUTOFF = 1e-9

# A blend binds at the root if its dual is larger than this. The routes under such a blend are branched on sooner.
BINDING_DUAL = 1e-9

# --- Cuts, whose rows are measured in loads

# A cut must exclude the fractional plan by this much to be added. A cut with more slack than this is idle.
LEAST_VIOLATION = 0.01

# A smaller coefficient of a cut is zero. Each cut is also loosened by this share of its terms, so that rounding error
# does not make it exclude a whole plan.
CUT_NOISE = 1e-12

# Mixed-integer rounding skips a row whose right side is nearer than this to a whole number, since rounding error could
# spoil the cut.
LEAST_FRACTION = 0.005

# It also skips a divisor that would scale the row's largest coefficient up to this.
LARGEST_CUT_COEFFICIENT = 1e4

# It uses only the tight rows: those whose slack is below this share of the largest coefficient times the site's amount.
TIGHT_ROW = 1e-7

# A pattern that misses a row by less than this, relative to the row's terms, is kept. One pattern too many only
# weakens a cut, while one too few could make it exclude a whole plan.
PATTERN_SLACK = 1e-7

# For input in a narrow type, such as float32, that slack is at least so many of the input's own roundings.
PATTERN_SLACK_ROUNDINGS = 4 * INPUT_ROUNDINGS

# A mix this near to the convex hull of the patterns counts as inside it, and gets no cut.
INSIDE_HULL = LEAST_VIOLATION / 2

# Wolfe's method stops once no pattern promises to lower the squared distance from the hull by this share.
HULL_CONVERGENCE = 1e-6

# Wolfe's method raises its divisors by this much, since the points that it combines may be affinely dependent.
HULL_REGULARISATION = 1e-12

# The coefficients of a cut from patterns are rounded to so many parts of the largest. Every whole number up to 12
# divides this, so coefficients that are nearly in simple ratios become exactly so.
CUT_GRID = 27_720

# --- Primal heuristics

# In tabu search, amounts and rows that differ by less than this share of the mean load are equal. So are two costs,
# which are scaled to about 1 for such a load.
TABU_NOISE = 1e-9

# In the exchange heuristic, a row is met if its excess is below this share of one load at its largest coefficient.
EXCHANGE_FEASIBILITY = 1e-11
