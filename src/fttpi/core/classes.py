"""Steps 1 and 4: a lower bound on a time, and the time classes that give the vectors alpha and beta.

Class 0 holds the longest times. The default method needs no bounds: its classes are the levels
of the ratio, in `model.levels`.

>>> classes = partition([[9, 5], [4, 1]], lower=4, upper=5)
>>> classes.index.tolist(), classes.largest
([[0, 1], [2, 3]], (9, 5, 4, 1))
>>> classes.unit_vectors()[0, 1].tolist()
[0, 1, 0, 0]
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from fttpi.core.lexicographic import unit
from fttpi.model.arrays import Indices, Record


@dataclass(frozen=True, eq=False)
class TimeClasses(Record):
    index: Indices  # M x N: each route's class; -1 for a closed route
    largest: tuple[Any, ...]  # the largest time in each class

    def __len__(self) -> int:
        return len(self.largest)

    def unit_vectors(self) -> Indices:
        """M x N x classes: the paper's matrix of alpha or beta. The solver never builds it."""
        return np.array([[unit(index, len(self)) for index in row] for row in self.index.tolist()], np.intp)


def partition(times: Any, lower: Any = None, upper: Any = None, is_open: Any = True) -> TimeClasses:
    """One class above `upper`, one for each time from `upper` down to `lower`, one below; none empty."""
    times = np.asarray(times, object)
    is_open = np.broadcast_to(is_open, times.shape)
    largest: list[Any] = []
    class_of = {}
    for time in sorted(set(times[is_open].tolist()), reverse=True):
        above = upper is not None and time > upper
        below = bool(largest) and lower is not None and largest[-1] < lower
        if not (largest and (above or below)):
            largest.append(time)
        class_of[time] = len(largest) - 1
    index = np.full(times.shape, -1, np.intp)
    index[is_open] = [class_of[time] for time in times[is_open]]
    return TimeClasses(index, tuple(largest))


def row_bound(times: Any, needs: Any, room: Any) -> Any:
    """The least time within which every row reaches enough `room` for its need; 0 if none needs any.

    `room` is M x N, or N values such as the demands. Transpose the arguments for the column bound.

    >>> row_bound([[9, 5], [4, 1]], needs=[2, 3], room=[3, 2])
    5
    """
    times = np.asarray(times, object)
    bound = 0
    for row, need, rooms in zip(times.tolist(), needs, np.broadcast_to(np.asarray(room, object), times.shape).tolist()):
        for time, amount in sorted(zip(row, rooms)):
            if need > 0 and amount > 0:
                bound, need = max(bound, time), need - amount
    return bound
