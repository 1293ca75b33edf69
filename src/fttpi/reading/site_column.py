"""From a column of names to the index of each row's site."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.sites import Sites
from fttpi.reading.columns import Cells
from fttpi.reading.labels import as_text, find, is_blank
from fttpi.reading.listed import Place


def site_indices(cells: Cells, sites: Sites, place: Place) -> Indices:
    """A site is found by its name, or by the same name as text: "7" for 7, " Salem" for "Salem"."""
    finder = _Finder(sites)
    if cells.dtype == object:
        labels, label_of_row = cells.tolist(), None
    else:
        distinct, label_of_row = np.unique(cells, return_inverse=True)
        labels = list(distinct)
    try:
        found = np.fromiter(map(sites.position.get, labels, repeat(-1)), np.intp, len(labels))
    except TypeError:
        found = np.full(len(labels), -1, np.intp)
    for index in np.flatnonzero(found < 0).tolist():
        found[index] = finder.by_text(labels[index])
    found = found if label_of_row is None else found[label_of_row]
    if (found < 0).any():
        row = int((found < 0).argmax())
        if is_blank(cells[row]):
            raise InputError(f"routes, {place(row)}: {sites.noun} is blank. Name the {sites.noun} on every row.")
        find(sites, cells[row], f"routes, {place(row)}")
    return found


class _Finder:
    def __init__(self, sites: Sites) -> None:
        self._sites = sites
        self._seen: dict[str, int] = {}

    def by_text(self, label: Any) -> int:
        """-1 if no site, or more than one, reads the same."""
        if isinstance(label, str) and label in self._seen:
            return self._seen[label]
        alike = [] if is_blank(label) else self._names.get(as_text(label), [])
        found = self._sites.position[alike[0]] if len(alike) == 1 else -1
        if isinstance(label, str):
            self._seen[label] = found
        return found

    @cached_property
    def _names(self) -> dict[str, list[Hashable]]:
        names: dict[str, list[Hashable]] = {}
        for name in self._sites.names:
            names.setdefault(as_text(name), []).append(name)
        return names
