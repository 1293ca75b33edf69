"""This module reads the arguments that have one value, or one for each site, into the problem's own order of sites.

A value that is `Numbers` already was read for the problem that this one is a copy of, and is returned as it is.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Sites
from fttpi.reading.tables.cells import from_array, from_cells
from fttpi.reading.tables.faults import LEFT_OUT
from fttpi.reading.tables.forms import Vector, as_vector
from fttpi.reading.tables.labels import NO_LABEL, goes_by_position, places


def read_scalar(value: Any, none: float = math.inf) -> Numbers:
    """Return a single value as `Numbers`. `None` is read as the number `none`."""
    if isinstance(value, Numbers):
        return value
    if isinstance(value, np.ndarray):
        return from_array(value, none)
    return from_cells([value], (), none)


def read_vector(value: Any, where: str, sites: Sites) -> Numbers:
    """Return one number for each site, and refuse a value that leaves a site out.

    A cell that is `None` is read as inf, which stands for no limit.
    """
    if isinstance(value, Numbers):
        return value
    return _as_numbers(cells_in_site_order(value, where, sites), none=math.inf)


def read_partial_vector(value: Any, where: str, sites: Sites, unstated: float) -> Numbers:
    """Return one number for each site, with `unstated` for a site that the labels leave out or that has `None`.

    If `unstated` is NaN, the result notes which sites were left out, so that a later error can say so.
    """
    if isinstance(value, Numbers):
        return value
    vector = as_vector(value, where)
    if not isinstance(vector, Vector) or goes_by_position(sites, vector.labels, strict=vector.strict):
        return _as_numbers(cells_in_site_order(vector, where, sites), none=unstated)
    cell_of_site = places(sites, vector.labels, where, partial=True, by_text=not vector.strict)
    numbers = _as_numbers(vector.cells, none=unstated).picked(cell_of_site, unstated)
    if not math.isnan(unstated):
        return numbers
    left_out = dict.fromkeys(np.flatnonzero(cell_of_site == NO_LABEL).tolist(), LEFT_OUT)
    return replace(numbers, unreadable=numbers.unreadable | left_out)


def cells_in_site_order(value: Any, where: str, sites: Sites) -> Any:
    """Return an argument's cell for each site, in the order of the sites, and refuse one that leaves a site out.

    The cells are not yet read as numbers. They are an array if they came as one, and otherwise a list.
    """
    vector = as_vector(value, where)
    cells = vector.cells if isinstance(vector, Vector) else vector
    count = len(sites)
    if isinstance(cells, np.ndarray) and cells.ndim != 1:
        raise InputError(f"{where} has shape {cells.shape}, but needs one value for each {sites.noun}: ({count},).")
    if isinstance(vector, Vector) and not goes_by_position(sites, vector.labels, strict=vector.strict):
        cell_of_site = places(sites, vector.labels, where, by_text=not vector.strict)
        if isinstance(cells, np.ndarray):
            return cells[cell_of_site]
        return [cells[index] for index in cell_of_site.tolist()]
    if len(cells) != count:
        raise InputError(f"{where} has {len(cells)} values, but there are {count} {sites.noun}s. Give one for each.")
    return cells if isinstance(cells, np.ndarray) else list(cells)


def _as_numbers(cells: Any, none: float) -> Numbers:
    """Read a flat array or a list of cells, with the number `none` for each `None`."""
    if isinstance(cells, np.ndarray):
        return from_array(cells, none)
    return from_cells(cells, (len(cells),), none)
