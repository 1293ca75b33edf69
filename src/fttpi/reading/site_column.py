"""From a column of names to the index of each row's site."""

from __future__ import annotations

from itertools import repeat
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.routes import Sites
from fttpi.reading.forms import Cells
from fttpi.reading.labels import find, is_blank, position
from fttpi.reading.listed import Place


def site_indices(cells: Cells, sites: Sites, place: Place) -> Indices:
    """A site is found by its name, or by the same name as text."""
    labels, label_of_row = _distinct(cells)
    try:
        found = np.fromiter(map(sites.position.get, labels, repeat(-1)), np.intp, len(labels))
    except TypeError:
        found = np.full(len(labels), -1, np.intp)
    seen: dict[Any, int] = {}
    for index in np.flatnonzero(found < 0).tolist():
        key = labels[index] if isinstance(labels[index], str) else id(labels[index])
        if key not in seen:
            seen[key] = position(sites, labels[index], by_text=True)
        found[index] = seen[key]
    found = found if label_of_row is None else found[label_of_row]
    if (found < 0).any():
        row = int((found < 0).argmax())
        if is_blank(cells[row]):
            raise InputError(f"{place(row)}: {sites.noun} is blank. Name the {sites.noun} on every row.")
        used = [sites.names[site] for site in np.unique(found[found >= 0]).tolist()]
        find(sites, cells[row], place(row), others=used)
    return found


def _distinct(cells: Cells) -> tuple[list[Any], Indices | None]:
    """Fewer labels to look up, where an array's type lets them be found quickly, and each row's among them."""
    if cells.dtype.kind in "OT" or not len(cells):  # np.unique takes a StringDType's NaN for some other name
        return cells.tolist(), None
    if cells.dtype.kind == "i" and cells.min() >= 0 and cells.max() < len(cells):
        is_present = np.bincount(cells) > 0
        return np.flatnonzero(is_present).tolist(), (is_present.cumsum() - 1).take(cells)
    distinct, label_of_row = np.unique(cells, return_inverse=True)
    return list(distinct) if cells.dtype.kind in "mM" else distinct.tolist(), label_of_row
