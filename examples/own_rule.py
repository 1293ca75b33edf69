"""Add a rule of your own in another solver, and bring its plan back to be checked. Needs highspy.

Two routes cross a bridge that one convoy a day may use, so they may not both carry anything. `to_mps` hands the rest
of the model to HiGHS, which gets that rule as one binary column and two rows.
"""

from bisect import bisect_left
from pathlib import Path
from tempfile import TemporaryDirectory

import highspy
import numpy as np

from fttpi import Impurity, Problem, solve, verify

problem = Problem(
    supply={"North pit": 60, "River pit": 50, "South pit": 40},
    demand={"Cement works": 45, "Power station": 50, "Steel mill": 30},
    actual_time=[[11, 14, 16], [15, 11, 13], [12, 18, 11]],
    standard_time=10,
    cost=[[4, 6, 9], [7, 3, 5], [5, 8, 4]],
    impurities=[Impurity("sulphur", [0.5, 0.9, 0.6], max_concentration=0.9)],
    allow_unbalanced=True,
)
OVER_THE_BRIDGE = ("North pit", "Cement works"), ("River pit", "Power station")


def cheapest_within(ratio, path):
    """The shipments of the cheapest plan that keeps the rule and uses no slower route. None if there is none."""
    routes = problem.to_mps(path, max_ratio=ratio)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))

    # The first route is open if the switch is 1, and the second if it is 0.
    first, second = (routes.index(route) for route in OVER_THE_BRIDGE)
    switch, most = highs.getNumCol(), problem.demand.max()
    highs.addVar(0, 1)
    highs.changeColIntegrality(switch, highspy.HighsVarType.kInteger)
    highs.addRow(-np.inf, 0, 2, [first, switch], [1, -most])
    highs.addRow(-np.inf, most, 2, [second, switch], [1, most])

    highs.run()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    if status != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS stopped with {status}")
    amounts = np.round(highs.getSolution().col_value, 6).tolist()  # a solver leaves specks on routes that it shuts
    return [
        {"source": source, "destination": destination, "amount": amount}
        for (source, destination), amount in zip(routes, amounts)
        if amount > 0
    ]


def fastest_plan():
    """Bisect over the routes' ratios for the least one that has a plan. None if none has."""
    ratios = np.unique(problem.actual_time / problem.standard_time).tolist()
    with TemporaryDirectory() as folder:
        path = Path(folder, "model.mps")
        least = bisect_left(ratios, True, key=lambda ratio: cheapest_within(ratio, path) is not None)
        return cheapest_within(ratios[least], path) if least < len(ratios) else None


def main():
    shipments = fastest_plan()
    for each in shipments:
        print(f"{each['source']} -> {each['destination']}: {each['amount']:g}")
    report = verify(problem, shipments, tolerance=1e-6)  # it checks every rule but the added one
    print(f"Feasible: {report.feasible}. Cost: {report.cost:g}.")
    print(f"Bottleneck ratio with the rule: {report.profile[0][0]:g}. Without it: {solve(problem).bottleneck_ratio:g}.")


if __name__ == "__main__":
    main()
