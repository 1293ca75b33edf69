"""This module has the paper's Steps 1 and 4: a lower bound on a time, and the time classes that give alpha and beta.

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
    """Time classes divide the routes into bands by their time. Class 0 holds the longest times."""

    index: Indices  # M x N: each route's class; -1 for a closed route
    largest: tuple[Any, ...]  # the largest time in each class

    def __len__(self) -> int:
        return len(self.largest)

    def unit_vectors(self) -> Indices:
        """Return the paper's matrix of alpha or beta: an M x N x classes array with a 1 at each route's class.

        It is for display only. The solver works from `index`.
        """
        return np.array([[unit(index, len(self)) for index in row] for row in self.index.tolist()], np.intp)


def partition(times: Any, lower: Any = None, upper: Any = None, is_open: Any = True) -> TimeClasses:
    """Divide the open routes of an M x N table of `times` into classes, longest times first.

    The times above `upper` share one class, and so do the times below `lower`. Each distinct time from `upper` down to
    `lower` has a class of its own. No class is empty.
    """
    times = np.asarray(times, object)
    is_open = np.broadcast_to(is_open, times.shape)
    largest: list[Any] = []
    class_of = {}
    for time in sorted(set(times[is_open].tolist()), reverse=True):
        is_above_upper = upper is not None and time > upper
        last_class_is_below_lower = bool(largest) and lower is not None and largest[-1] < lower
        joins_last_class = bool(largest) and (is_above_upper or last_class_is_below_lower)
        if not joins_last_class:
            largest.append(time)
        class_of[time] = len(largest) - 1
    index = np.full(times.shape, -1, np.intp)
    index[is_open] = [class_of[time] for time in times[is_open]]
    return TimeClasses(index, tuple(largest))


def row_bound(times: Any, needs: Any, room: Any) -> Any:
    """Return a lower bound on the longest time of any plan, from each row of the table `times` taken alone.

    A row meets its entry of `needs` on its fastest routes, each of which carries at most its `room`. The bound is the
    longest time so used, or 0 if no row needs anything. `room` is M x N, or N values such as the demands. Transpose
    the arguments for the column bound.

    >>> row_bound([[9, 5], [4, 1]], needs=[2, 3], room=[3, 2])
    5
    """
    times = np.asarray(times, object)
    room_table = np.broadcast_to(np.asarray(room, object), times.shape)
    bound = 0
    for row_times, need, row_room in zip(times.tolist(), needs, room_table.tolist()):
        for time, amount in sorted(zip(row_times, row_room)):
            if need > 0 and amount > 0:
                bound = max(bound, time)
                need = need - amount
    return bound
