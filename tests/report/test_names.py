from xml.etree import ElementTree

import pytest

from fttpi import Problem, solve, verify
from fttpi.report.layout import printable, width

SVG = "{http://www.w3.org/2000/svg}"


def shipping_from(*names):
    return solve(Problem(dict.fromkeys(names, 1), {"Port": len(names)}, [[1]] * len(names)))


def test_a_report_spells_out_control_codes():
    report = verify(Problem({"A\n\x1b[2J\u202e": 1}, [1], [[1]]), [[2]])
    assert str(report).splitlines()[1] == r"  A\n\x1b[2J\u202e ships 2, but its supply is 1"


@pytest.mark.parametrize("name", ["東京\u3000工場", "می\u200cشود", "a\u00a0b"])
def test_spaces_and_joiners_are_part_of_a_name(name):
    solution = shipping_from(name)
    assert name in str(solution)
    assert name in solution._repr_html_()


def test_wide_and_combining_characters_line_up():
    *_, wide, combining, plain = str(shipping_from("東京工場", "Co\u0302te", "Mill")).splitlines()
    assert [line.index("Port") for line in (wide, combining, plain)] == [8, 13, 12]
    assert width(wide) == width(combining) == width(plain)


def test_wide_names_get_room_in_pictures():
    def margin(name):
        return float(next(ElementTree.fromstring(shipping_from(name)._repr_html_()).iter(f"{SVG}rect")).get("x"))

    assert margin("東京工場") == margin("12345678")
    assert margin("東" * 30) <= margin("x" * 30)


def test_right_to_left_names_keep_to_their_own_place():
    text = str(solve(Problem({"מכרה 2": 1}, {"نمير": 1}, [[1]])))
    assert "Caused by \u2068מכרה 2\u2069 -> \u2068نمير\u2069" in text
    assert "  \u2068מכרה 2\u2069  \u2068نمير\u2069  " in text
    assert printable(text.splitlines()[1]) == text.splitlines()[1]
    assert printable("\u2068open") == r"\u2068open"
