"""The progress line."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from fttpi.model.answer import Progress
from fttpi.model.errors import InputError
from fttpi.report.layout import count, number


@contextmanager
def listening(progress: Any) -> Iterator[Callable[[Progress], object] | None]:
    """The listener that a `progress` option asks for. A drawn line is ended however the solve ends."""
    if callable(progress):
        yield progress
    elif progress is not None and not isinstance(progress, bool | np.bool_):
        raise InputError(f"progress is {progress!r:.60}. Write True, False, or a function of one record.")
    elif progress:
        try:
            yield _draw
        finally:
            print(file=sys.stderr, flush=True)
    else:
        yield None


def _draw(record: Progress) -> None:
    lower, upper = number(record.lower_bound), number(record.upper_bound)
    ratio = f">= {lower}" if math.isinf(record.upper_bound) else upper if lower == upper else f"{lower} to {upper}"
    settled, pivots = count(record.levels_settled, "level"), count(record.pivots, "pivot")
    line = f"{record.phase}: ratio {ratio}, {settled} settled, {pivots}, {record.seconds:.1f} s"
    print(f"\r{line:<79}", end="", file=sys.stderr, flush=True)
