from dataclasses import replace
from xml.etree import ElementTree

import families
import pandas as pd
import pytest

from fttpi import Impurity, Problem, solve
from fttpi.report.svg import ORANGE

SVG = "{http://www.w3.org/2000/svg}"


def test_print(sail):
    lines = [" ".join(line.split()) for line in str(solve(sail, certify=True)).splitlines()]
    assert lines[0] == "Bottleneck ratio 1.26244, flow 5.5 (optimal: 9 of 9 levels proven)"
    assert "Grade 1 -> Rourkela" in lines[1]
    assert "Grade 2 Rourkela 0.5 1.26244 *" in lines
    assert "Bhilai 0.6 <= 0.7" in lines


def test_proven_is_said_only_of_what_verify_can_check(sail):
    assert "(optimal: 9 of 9 levels solved, 1 proven)" in str(solve(sail))
    assert "(optimal: 1 of " in str(solve(sail, levels=1))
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
