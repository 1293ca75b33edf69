"""The progress line."""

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


@contextmanager
def listening(progress: Any, measure: Measure) -> Iterator[Callable[[Progress], object] | None]:
    """The listener that a `progress` option asks for. A drawn line is ended however the solve ends."""
    if callable(progress):
        yield progress
    elif progress is not None and not isinstance(progress, bool | np.bool_):
        raise InputError(f"progress is {progress!r:.60}. Write True, False, or a function of one record.")
    elif progress:
        try:
            yield partial(_draw, measure)
        finally:
            print(file=sys.stderr, flush=True)
    else:
        yield None


def _draw(measure: Measure, record: Progress) -> None:
    lower, upper = measure.text(record.lower_bound), measure.text(record.upper_bound)
    ratio = f">= {lower}" if math.isinf(record.upper_bound) else upper if lower == upper else f"{lower} to {upper}"
    settled, pivots = count(record.levels_settled, "level"), count(record.pivots, "pivot")
    line = f"{record.phase}: {measure.noun} {ratio}, {settled} settled, {pivots}, {record.seconds:,.1f} s"
    print(f"\r{line:<79}", end="", file=sys.stderr, flush=True)
