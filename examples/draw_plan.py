"""Save the dairy's plan as the picture that the README shows.

python examples/draw_plan.py docs/dairy.svg
"""

import sys
from pathlib import Path

from plan_from_csv import read_problem

from fttpi import solve


def picture():
    """The first picture in the notebook view. On white, since a file has no page to take its colours from."""
    view = solve(read_problem(Path(__file__).parent / "dairy"))._repr_html_()
    svg = view[view.index("<svg") : view.index("</svg>")]
    return svg.replace(' style="', ' style="background:white;', 1) + "</svg>\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(picture(), "utf-8")
