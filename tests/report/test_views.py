from dataclasses import replace
from xml.etree import ElementTree

import families
import numpy as np
import pandas as pd
import pytest

from fttpi import Impurity, InfeasibleError, Problem, Stepper, remedies, solve, tradeoff, verify
from fttpi.report.layout import column
from fttpi.report.markup import ORANGE
from fttpi.report.pictures.axes import Axis

SVG = "{http://www.w3.org/2000/svg}"


def test_print(sail):
    lines = [" ".join(line.split()) for line in str(solve(sail, certify=True)).splitlines()]
    assert lines[0] == "Bottleneck ratio 1.26244, flow 5.5 (optimal: 9 of 9 levels proven)"
    assert "Grade 1 -> Rourkela" in lines[1]
    assert "Grade 2 Rourkela 0.5 1.26244 *" in lines
    assert "Bhilai 0.6000 <= 0.7" in lines


def test_proven_is_said_only_of_what_verify_can_check(sail):
    assert "(optimal: 9 of 9 levels solved, 1 proven)" in str(solve(sail))
    assert "(optimal: the bottleneck proven)" in str(solve(sail, levels=1))
    assert "levels solved, 0 proven)" in str(replace(solve(sail), certificate=None))


@pytest.mark.parametrize("shape", [(120, 120), (4, 900)])
def test_a_large_plan_is_shown_briefly(shape):
    solution = solve(Problem.from_dict(families.make("uniform", *shape)), levels=1)
    assert len(str(solution).splitlines()) == 4
    assert len(solution._repr_html_()) < 700_000


def test_near_levels_print_apart():
    assert "ratio 1.000002," in str(solve(Problem([1, 1], [2], [[1000.001], [1000.002]], 1000)))


def test_shipments(sail):
    solution = solve(sail)
    frame = pd.DataFrame(solution.shipments())
    assert frame.groupby("source").amount.sum().tolist() == sail.supply.tolist()
    assert frame[frame.bottleneck].amount.sum() == 5.5
    assert frame.ratio.max() == solution.bottleneck_ratio


def test_the_picture_marks_the_bottleneck(sail):
    plan, profile, blend = ElementTree.fromstring(solve(sail)._repr_html_()).iter(f"{SVG}svg")
    marked = [each.findtext(f"{SVG}title") for each in plan.iter(f"{SVG}rect") if each.get("fill") == ORANGE]
    assert [title.split(":")[0] for title in marked] == [
        "Grade 1 -> Rourkela",
        "Grade 1 -> Bhadravati",
        "Grade 2 -> Rourkela",
    ]
    assert "flow 5.5" in "".join(profile.itertext())
    assert len(list(blend.iter(f"{SVG}circle"))) == 6


def test_names_stay_text():
    name = '"><script>&\x1b[2J\n'
    impurity = Impurity(name, [0.5], max_concentration=1, min_concentration=0.1, max_load=3)
    solution = solve(Problem({name: 1}, {name: 1}, [[1]], impurities=[impurity]))
    page = ElementTree.fromstring(solution._repr_html_())
    assert not [each for each in page.iter() if each.tag.endswith("script")]
    assert '"><script>&' in "".join(page.itertext())
    assert "\x1b" not in str(solution)


def words(view):
    return list(ElementTree.fromstring(view._repr_html_()).itertext())


def test_every_view_keeps_names_as_text():
    name = '"><script>&'
    impurities = [Impurity(name, [0.5, 0.1], max_concentration=0.4)]
    problem = Problem({name: 1, "B": 1}, {name: 2}, [[1], [2]], cost=[[1], [2]], impurities=impurities)
    wide = Problem({name: 30}, dict.fromkeys([name, *range(29)], 2), [range(30, 0, -1)], allow_shortfall=True)
    strict = tradeoff(problem.replace(max_concentration={name: 0}))
    views = problem, remedies(problem), remedies(problem)[0], verify(problem, [[2], [0]]), Stepper(problem).tableau
    for view in (*views, strict, solve(wide)):
        assert "<script" not in view._repr_html_()
        assert name in "".join(words(view))


def test_a_large_plan_leads_with_tables():
    data = families.make("uniform", 30, 25)
    solution = solve(Problem.from_dict(data | {"supply": data["supply"] // 2, "allow_shortfall": True}), levels=1)
    page = ElementTree.fromstring(solution._repr_html_())
    worst, unmet, limits = ([[cell.text for cell in row] for row in table] for table in page.iter("table"))
    assert worst[1][:2] == [
        f"source {solution.bottleneck_routes[0][0]}",
        f"destination {solution.bottleneck_routes[0][1]}",
    ]
    assert float(unmet[1][2]) == pytest.approx(max(solution.unmet.values()), rel=1e-5)
    assert limits[1][2] == f"<= {float(limits[1][1]):.2f}"
    assert len(list(page.iter(f"{SVG}svg"))) == 1


def test_the_grid_has_totals_and_tells_closed_from_unused():
    shown = words(solve(Problem({"A": 3, "B": 7}, {"X": 3, "Y": 7}, [[1, None], [9, 1]])))
    assert [each for each in shown if each.endswith(": closed")] == ["A -> Y: closed"]
    assert (shown.count("3"), shown.count("7")) == (3, 3)
    assert {"Shipped", "Received", "Source", "Destination", "Flow"} <= set(shown)


@pytest.mark.parametrize(
    ("low", "high", "labels"),
    [
        (0, 15360, ("0", "5,000", "10,000", "15,000", "20,000")),
        (0.4222, 0.7, ("0.4", "0.5", "0.6", "0.7")),
        (-0.3, 0.3, ("-0.4", "-0.2", "0.0", "0.2", "0.4")),
        (2, 2, ("1.8", "1.9", "2.0", "2.1", "2.2")),
        (0, 3e-20, ("0", "1e-20", "2e-20", "3e-20")),
    ],
)
def test_ticks_are_round(low, high, labels):
    assert Axis.over("", low, high, 4).labels == labels


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([30, 1 / 0.9], ["30.0000", "1.1111"]),
        ([1, 2.5], ["1.0", "2.5"]),
        ([500, 1e-6], ["500.000000", "0.000001"]),
        ([1, 1e-30], ["1.00000e+00", "1.00000e-30"]),
    ],
)
def test_one_precision_to_a_column(values, texts):
    assert column(values) == texts


def test_drawing_the_trade_off_uses_up_none_of_it(monkeypatch):
    problem = Problem.from_dict(families.make("uniform", 8, 8) | {"cost": np.arange(64).reshape(8, 8) ** 2 % 31})
    costs, curve = [point.cost for point in tradeoff(problem)], tradeoff(problem)
    assert iter(curve) is curve
    first = next(curve)
    with monkeypatch.context() as patch:
        patch.setattr("fttpi.curve._SECONDS_AHEAD", 0)
        assert words(curve)[0] == f"Trade-off: {len(costs)} efficient plans"
        patch.setattr("fttpi.curve._POINTS_IN_VIEW", 3)
        assert words(tradeoff(problem))[0] == "Trade-off: 3 efficient plans, spread from end to end"
    assert words(curve)[0] == f"Trade-off: {len(costs)} efficient plans"
    assert [first.cost, *(point.cost for point in curve)] == costs
    closed = tradeoff(problem)
    closed.close()
    assert list(closed) == []


def test_an_error_met_while_drawing_is_still_raised():
    curve = tradeoff(Problem([1], [1], [[None]], cost=[[1]]))
    assert "No feasible plan" in curve._repr_html_()
    with pytest.raises(InfeasibleError):
        next(curve)
