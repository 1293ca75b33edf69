"""Views that show a whole plan, views of extreme numbers, and views saved as files."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from fttpi import Impurity, InfeasibleError, InputError, Problem, remedies, solve, tradeoff, verify

SVG = "{http://www.w3.org/2000/svg}"
HOSTILE = '</title></svg><script>"&\x00\ud800 style="é東'


def market(m, n, **rules):
    random = np.random.default_rng(0)
    supply, demand = {f"S{i}": n for i in range(m)}, {f"D{j}": m for j in range(n)}
    return Problem(supply, demand, random.integers(10, 99, (m, n)), cost=random.integers(1, 9, (m, n)), **rules)


def pairs_in(solution):
    return sorted((row["source"], row["destination"], row["amount"]) for row in solution.shipments())


def pairs_drawn(picture):
    """Read as a person would: each amount, with the names that are level with it and above it."""
    texts = [(each.text, float(each.get("x")), float(each.get("y"))) for each in picture.iter(f"{SVG}text")]
    names = [each for each in texts if re.fullmatch(r"[SD]\d+", each[0])]
    top = min(y for *_, y in names)
    for label in picture.findall(f"{SVG}g[@pointer-events]/{SVG}text"):
        x, y = float(label.get("x")), float(label.get("y"))
        (beside,) = (name for name, _, down in names if down == y)
        (above,) = (name for name, across, down in names if down == top and abs(across - x) < 3)
        yield *sorted([beside, above], reverse=True), float(label.text)


@pytest.mark.parametrize("shape", [(25, 8), (8, 60), (20, 20), (64, 3)])
def test_a_grid_shows_who_supplies_whom(shape):
    solution = solve(market(*shape), levels=1)
    picture = next(ElementTree.fromstring(solution._repr_html_()).iter(f"{SVG}svg"))
    assert sorted(pairs_drawn(picture)) == pairs_in(solution)
    assert int(picture.get("width")) <= 860


@pytest.mark.parametrize("shape", [(40, 30), (3, 120), (120, 3)])
def test_a_list_shows_who_supplies_whom_where_a_grid_would_not_fit(shape):
    solution, listed = solve(market(*shape), levels=1), []
    for line in ElementTree.fromstring(solution._repr_html_()).iter("li"):
        site, *parts = line[0]
        for amount, _, partner in (part.text.split() for part in parts):
            listed.append((*sorted([site.text, partner], reverse=True), float(amount)))
    assert sorted(listed) == pairs_in(solution)


def test_long_names_that_are_alike_stay_apart():
    names = [f"Northern regional depot {place} (main gate)" for place in ("east", "west")]
    view = ElementTree.fromstring(solve(Problem(dict.fromkeys(names, 1), [2], [[1], [2]]))._repr_html_())
    assert len({each.text for each in view.iter(f"{SVG}text") if each.text.startswith("Northern")}) == 2


EXTREMES = [1e308, 1.7976931348623157e308, -1.7e308, 5e-324, 1e-310]


@pytest.mark.parametrize("extreme", EXTREMES)
@pytest.mark.parametrize("other", [0.5, "same", "opposite"])
@pytest.mark.parametrize("limits", [{}, {"max_concentration": 1.7976931348623157e308}])
def test_an_extreme_content_is_shown(extreme, other, limits):
    content = [extreme, {"same": extreme, "opposite": -extreme}.get(other, other)]
    problem = Problem([0.5, 0.5], [0.5, 0.5], [[1, 9], [9, 1]], impurities=[Impurity("ash", content, **limits)])
    solution = solve(problem)
    for view in (problem, solution):
        attributes = [
            value for each in ElementTree.fromstring(view._repr_html_()).iter() for value in each.attrib.values()
        ]
        assert not re.search(r"\b(nan|inf)\b", " ".join(attributes))
        assert f"{extreme:.6g}" in view._repr_html_()
    assert "ash" in str(solution)


@pytest.mark.parametrize("cost", EXTREMES)
def test_an_extreme_cost_is_shown(cost):
    problem = Problem([5, 5], [5, 5], [[1, 9], [9, 1]], cost=[[cost, 0], [0, cost]])
    solution = solve(problem)
    assert "Total cost" in str(solution)
    for view in (problem, solution, tradeoff(problem), remedies(problem), verify(problem, solution)):
        assert not re.search(r'="[^"]*\b(nan|inf)\b', view._repr_html_().replace('=""', ""))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("amount", [0, 1e308])
@pytest.mark.parametrize("shape", [(2, 2), (2, 70)])
def test_an_edited_plan_is_shown_as_not_feasible(shape, amount):
    edited = replace(solve(market(*shape), levels=1), plan=np.full(shape, amount))
    assert "not feasible" in str(edited)
    assert "not feasible" in edited._repr_html_()


@pytest.mark.parametrize("make", [solve, tradeoff])
def test_a_saved_page_stands_alone_and_keeps_names_as_text(make, tmp_path):
    result = make(Problem({HOSTILE: 1, "B": 1}, {"X": 1, "Y": 1}, [[1, 2], [2, 1]], cost=[[5, 1], [1, 5]]))
    result.save(str(tmp_path / "plan.HTML"))
    text = (tmp_path / "plan.HTML").read_text("utf-8")
    page = ElementTree.fromstring(text)
    assert text.startswith("<!DOCTYPE html>")
    assert page.find("head/meta").get("charset") == "utf-8"
    assert result._repr_html_() in text
    assert not [each for each in page.iter() if each.tag.endswith("script") or {"src", "href"} & set(each.attrib)]


@pytest.mark.parametrize("shape", [(3, 4), (40, 30)])
def test_a_saved_picture_is_the_plan(shape, tmp_path):
    solution = solve(market(*shape), levels=1)
    solution.save(tmp_path / "plan.svg")
    picture = ElementTree.parse(tmp_path / "plan.svg").getroot()
    assert picture.get("style").startswith("background:white;color:black;")
    assert sorted(pairs_drawn(picture)) == pairs_in(solution)


@pytest.mark.parametrize(
    ("problem", "label"),
    [
        (market(2, 100), "Flow at each time"),
        (Problem([0], [0], [[1]]), "The plan, with the bottleneck routes marked"),
        (Problem([0], [0] * 100, [[1] * 100]), "Nothing to ship."),
    ],
)
def test_every_plan_has_a_picture(problem, label, tmp_path):
    solve(problem, levels=1).save(tmp_path / "plan.svg")
    assert ElementTree.parse(tmp_path / "plan.svg").getroot().get("aria-label") == label


def test_a_saved_trade_off_is_whole_and_still_yields_its_plans(tmp_path, monkeypatch):
    monkeypatch.setattr("fttpi.curve._SECONDS_AHEAD", 0)
    problem = market(10, 10)
    costs, curve = [point.cost for point in tradeoff(problem)], tradeoff(problem)
    first = next(curve)
    curve.save(tmp_path / "curve.svg")
    assert len(list(ElementTree.parse(tmp_path / "curve.svg").iter(f"{SVG}circle"))) == len(costs) > 2
    assert [first.cost, *(point.cost for point in curve)] == costs


def test_a_trade_off_with_no_plan_saves_nothing(tmp_path):
    with pytest.raises(InfeasibleError):
        tradeoff(Problem([1], [1], [[None]], cost=[[1]])).save(tmp_path / "curve.html")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("make", [solve, tradeoff])
@pytest.mark.parametrize("name", ["plan.png", "plan", "plan.svg.txt", None])
def test_another_ending_is_refused(make, name, tmp_path):
    with pytest.raises(InputError, match=r"ends in \.html for a page or \.svg for a picture"):
        make(market(2, 2)).save(name and tmp_path / name)
    assert not list(tmp_path.iterdir())
