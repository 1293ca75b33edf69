"""A coal buyer's month: three plants, five mines, rail and barge. Every figure is made up.

    python examples/coal_buyer.py

Amounts are in thousands of tons, times in hours, and costs in dollars a ton, so sums are in thousands of dollars.
Heat is in million Btu a ton, and sulphur in pounds a ton.
"""

from fttpi import Impurity, Problem, Total, solve

# What each mine can sell, and its coal's heat and sulphur.
MINES = {
    "Antler": (260, 17.0, 6),
    "Basin": (200, 17.6, 9),
    "Cedar": (150, 24.0, 22),
    "Dunmore": (160, 23.0, 52),
    "Elk Run": (120, 25.0, 34),
}
# The most that each plant can unload, the heat that it needs, and its most sulphur for each unit of heat.
PLANTS = {"Lakeside": (260, 4400, 0.8), "Midland": (200, 3400, 1.2), "Riverbend": (170, 2900, 1.5)}

COLUMNS = ("source", "destination", "mode", "actual_time", "standard_time", "cost")  # the cost is delivered
SERVICES = [
    ("Antler", "Lakeside", "rail", 110, 100, 36),
    ("Antler", "Midland", "rail", 108, 90, 34),
    ("Antler", "Riverbend", "rail", 168, 120, 39),
    ("Basin", "Lakeside", "rail", 138, 92, 35),
    ("Basin", "Midland", "rail", 88, 80, 38),
    ("Basin", "Riverbend", "rail", 132, 110, 43),
    ("Cedar", "Lakeside", "rail", 48, 40, 62),
    ("Cedar", "Midland", "rail", 55, 50, 66),
    ("Cedar", "Riverbend", "rail", 39, 30, 64),
    ("Cedar", "Riverbend", "barge", 84, 70, 55),
    ("Dunmore", "Midland", "rail", 30, 25, 47),
    ("Dunmore", "Riverbend", "rail", 22, 20, 49),
    ("Dunmore", "Riverbend", "barge", 60, 50, 40),
    ("Elk Run", "Lakeside", "rail", 44, 40, 61),
    ("Elk Run", "Lakeside", "barge", 96, 80, 52),
    ("Elk Run", "Midland", "barge", 91, 70, 50),
]
TRAIN = 12  # a rail route carries at least one train, or nothing
ACCEPTABLE = 1.3  # up to 30% late


def by_site(table, column):
    return {name: figures[column] for name, figures in table.items()}


routes = [dict(zip(COLUMNS, service), min_if_used=TRAIN if "rail" in service else 0) for service in SERVICES]
problem = Problem.from_routes(
    routes,
    supply=by_site(MINES, 0),
    demand=by_site(PLANTS, 0),
    min_supply=0,  # Nobody has to move a set tonnage. The plants' need for heat decides what is bought.
    min_demand=0,
    impurities=[
        Impurity("heat", by_site(MINES, 1), min_load=by_site(PLANTS, 1)),
        Impurity("sulphur", by_site(MINES, 2), per="heat", max_concentration=by_site(PLANTS, 2)),
    ],
    totals=[Total("barge terminal", modes=["barge"], at_most=120), Total("budget", weight="cost", at_most=24_500)],
)


def main():
    print("THE CHEAPEST PLAN THAT IS AT MOST 30% LATE\n")
    plan = solve(problem, acceptable_ratio=ACCEPTABLE, gap=0)
    print(plan)

    # Trains make the cost move in jumps, so the prices are those of the same problem without them.
    print("\nWHAT THE LIMITS COST\n")
    print(solve(problem.replace(min_if_used=None), acceptable_ratio=ACCEPTABLE).prices())

    print("\nELK RUN GOES DOWN: THE LEAST THAT MUST CHANGE\n")
    revised = solve(problem.replace(supply={"Elk Run": 0}), acceptable_ratio=ACCEPTABLE, keep=plan, gap=0)
    print(revised)
    return plan, revised


if __name__ == "__main__":
    main()
