"""This module draws the line that shows a solve's progress."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from fttpi.model.answer import Progress
from fttpi.model.errors import InputError
from fttpi.report.layout import count
from fttpi.report.measure import Measure

_LINE_WIDTH = 79  # Each line is padded to this width, so that it covers the one before.


@contextmanager
def progress_callback(progress: Any, measure: Measure) -> Iterator[Callable[[Progress], object] | None]:
    """Provide the function to call with each `Progress` record, as the user's `progress` option asks.

    That is the user's own function, or for True one that draws a line, or otherwise None. A line that was drawn is
    ended however the solve ends.
    """
    if callable(progress):
        yield progress
    elif progress is not None and not isinstance(progress, bool | np.bool_):
        raise InputError(f"progress is {progress!r:.60}. Write True, False, or a function of one record.")
    elif progress:
        try:
            yield partial(_write_progress_line, measure)
        finally:
            print(file=sys.stderr, flush=True)
    else:
        yield None


def _write_progress_line(measure: Measure, record: Progress) -> None:
    """Write the progress line on standard error, over the one before."""
    lower, upper = measure.text(record.lower_bound), measure.text(record.upper_bound)
    if math.isinf(record.upper_bound):  # No plan has been found yet.
        ratio = f">= {lower}"
    elif lower == upper:
        ratio = upper
    else:
        ratio = f"{lower} to {upper}"
    settled, pivots = count(record.levels_settled, "level"), count(record.pivots, "pivot")
    line = f"{record.phase}: {measure.noun} {ratio}, {settled} settled, {pivots}, {record.seconds:,.1f} s"
    print(f"\r{line:<{_LINE_WIDTH}}", end="", file=sys.stderr, flush=True)
