"""Save the dairy's plan as the picture that the README shows. A name that ends in .html gives the whole page.

python examples/draw_plan.py docs/dairy.svg
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from plan_from_csv import read_problem

from fttpi import solve


def draw(path):
    solve(read_problem(Path(__file__).parent / "dairy")).save(path)


def picture():
    """The same picture as text, to compare with the one in the README."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "dairy.svg")
        draw(path)
        return path.read_text("utf-8")


if __name__ == "__main__":
    draw(sys.argv[1])
