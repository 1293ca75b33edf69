"""This module says how branch and cut counts its work, and how much effort each of its steps may take.

Work is counted in pivots and never timed, so a search with bounded effort gives the same plan on every run. These
numbers change how long a search takes, and how good a plan a bounded search finds. None can make a proof wrong.
The numbers that steer one heuristic, such as the tabu tenure, are at the top of its own module.
"""

# --- What each step is charged, in pivots, beside any pivots that it makes

# Building a relaxation takes a fixed charge, and one more for every so many of the network's routes.
RELAXATION_WORK = 20
ROUTES_PER_WORK = 1000

# A node of the tree takes a fixed charge. A pivot on a matrix of so many entries then counts twice.
NODE_WORK = 3
ENTRIES_PER_WORK = 15_000

# Seeking a cut at one site takes a fixed charge.
SEPARATION_WORK = 3

# A step of tabu search takes a fixed charge, and one more for every so many moves that it scores.
TABU_STEP_WORK = 3
MOVES_PER_WORK = 1200

# A step of the exchange heuristic takes a fixed charge, and one more for every so many arcs in its graph.
EXCHANGE_STEP_WORK = 4
ARCS_PER_WORK = 1000

# --- How the work is shared out. Cuts, neighbourhood search and the tree may each take the work of one try.

# Before any cuts, local search gets a short run: a fixed amount of work, and more for each row of the problem.
FIRST_LOCAL_SEARCH_WORK = 100
FIRST_LOCAL_SEARCH_WORK_PER_ROW = 4

# After the cuts, it gets this share of the work of a try.
LOCAL_SEARCH_SHARE = 0.4

# Tabu search for a cost gets so many times either amount, since it goes on improving after its first plan.
COST_SEARCH_FACTOR = 2

# For a flow or a total, local search aims at one target value after another, with these shares of its work.
TARGET_SHARES = (1 / 2, 1 / 4, 1 / 8, 1 / 8)

# The tree of one neighbourhood may take this much work.
NEIGHBOURHOOD_WORK = 400

# The tree of one destination, taken alone, may take this much work.
LONE_DESTINATION_WORK = 2000

# --- Propagation

# At the root, sharing out the total and fitting the knapsacks feed each other, so they take so many turns.
ROOT_PROPAGATION_ROUNDS = 3

# A knapsack is solved exactly only up to so many free routes. With more, nearly every sum can be made.
MOST_KNAPSACK_ROUTES = 14
MOST_KNAPSACK_ROUTES_AT_ROOT = 40

# Nor is it solved exactly if its bit sets, one for each free route, would hold more than so many bits in all.
MOST_KNAPSACK_BITS = 2**23

# At most so many counts of loads are tried from each end of a route's range. Stopping there leaves a valid bound.
MOST_SCANNED_COUNTS = 200

# --- Cuts

# The root gets at most so many rounds of cuts.
MOST_CUT_ROUNDS = 30

# For a cost, a round that closes less than this share of the gap is the last.
TAILING_OFF = 0.02

# That gap counts as at most this share of the bound. A wider gap says more about the incumbent than about the bound.
WIDEST_COUNTED_GAP = 0.01

# A site keeps at most so many cuts, since each is one more row in every relaxation.
MOST_CUTS_AT_A_SITE = 8

# A cut is dropped once it has been idle in so many successive rounds.
MOST_IDLE_ROUNDS = 2

# A site's patterns are listed only up to these sizes. A larger site gets mixed-integer rounding instead.
MOST_PATTERNS = 8000
MOST_PATTERN_ROUTES = 24

# Wolfe's method takes at most so many steps for each free route of the site. The cut is valid wherever it stops.
HULL_STEPS_PER_ROUTE = 6

# Mixed-integer rounding tries every pair among a site's busiest routes, so it takes only so many of them.
MOST_PAIRED_ROUTES = 6

# --- Tabu search

# Each row of a total, or of an earlier objective, is held densely. With more such rows, tabu search is not used.
MOST_LISTED_ROWS = 100

# One step scores about so many pairs of routes as shifts, drawn at random if there are more, and so many swaps.
MOST_SHIFTS = 6000
MOST_SWAPS = 2500

# The first shift of a swap is one of about so many, which gain the most by leaving their depot.
MOST_LEADING_SHIFTS = MOST_SWAPS // 4

# One step looks through so many of its best moves, to make all those that improve and share no site.
MOST_MOVES_AT_ONCE = 40

# For a cost, tabu search may use so many routes for each site, beside those that have no positive reduced cost.
CANDIDATE_ROUTES_PER_SITE = 2.5

# --- The exchange heuristic

# Beyond about so many arcs, only a random sample of the empty routes may gain a load.
MOST_ARCS = 25_000

# The search for the shortest path that closes a cycle looks no further than so many arcs.
LONGEST_PATH = 14
