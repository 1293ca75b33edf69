"""Arguments that have one value, or one for each site, put in the problem's own order."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Sites
from fttpi.reading.tables.cells import from_array, from_cells
from fttpi.reading.tables.faults import LEFT_OUT, require
from fttpi.reading.tables.forms import Vector, as_vector, is_scalar
from fttpi.reading.tables.labels import goes_by_position, places


def read_scalar(value: Any, none: float = math.inf) -> Numbers:
    if isinstance(value, Numbers):  # read already, for the problem that this one is a copy of
        return value
    return from_array(value, none) if isinstance(value, np.ndarray) else from_cells([value], (), none)


def read_vector(value: Any, where: str, sites: Sites) -> Numbers:
    return value if isinstance(value, Numbers) else _numbers(aligned(value, where, sites), math.inf)


def read_partial_vector(value: Any, where: str, sites: Sites, unstated: float) -> Numbers:
    """A site that is left out, or given `None`, gets the value `unstated`. If that is NaN, a fault can say why."""
    if isinstance(value, Numbers):
        return value
    vector = as_vector(value, where)
    if not isinstance(vector, Vector) or goes_by_position(sites, vector.labels, vector.strict):
        return _numbers(aligned(vector, where, sites), unstated)
    order = places(sites, vector.labels, where, partial=True, by_text=not vector.strict)
    numbers = _numbers(vector.cells, unstated).picked(order, unstated)
    left_out = dict.fromkeys(np.flatnonzero(order < 0).tolist(), LEFT_OUT) if math.isnan(unstated) else {}
    return replace(numbers, unreadable=numbers.unreadable | left_out)


def aligned(value: Any, where: str, sites: Sites) -> Any:
    """One cell for each site, as an array if it came as one."""
    vector, noun, count = as_vector(value, where), sites.noun, len(sites)
    cells = vector.cells if isinstance(vector, Vector) else vector
    if isinstance(cells, np.ndarray) and cells.ndim != 1:
        raise InputError(f"{where} has shape {cells.shape}, but needs one value for each {noun}: ({count},).")
    if isinstance(vector, Vector) and not goes_by_position(sites, vector.labels, vector.strict):
        order = places(sites, vector.labels, where, by_text=not vector.strict)
        return cells[order] if isinstance(cells, np.ndarray) else [cells[place] for place in order.tolist()]
    if len(cells) != count:
        raise InputError(f"{where} has {len(cells)} values, but there are {count} {noun}s. Give one for each.")
    return cells if isinstance(cells, np.ndarray) else list(cells)


def _numbers(cells: Any, none: float) -> Numbers:
    return from_array(cells, none) if isinstance(cells, np.ndarray) else from_cells(cells, (len(cells),), none)


def read_whole_numbers(
    value: Any, where: str, sites: Sites, least: int, advice: str, meaning_of_none: str
) -> Numbers | None:
    """One, or one for each site, with inf where a site has none. None if no site has one. They carry no rounding."""
    numbers = read_scalar(value) if is_scalar(value) else read_partial_vector(value, where, sites, math.inf)
    is_whole = np.asarray((numbers.values >= least) & (numbers.values == np.floor(numbers.values)))
    for_a_blank = f"{advice}, or inf {meaning_of_none}"
    require(numbers, is_whole, where, f"{advice}, or None {meaning_of_none}", sites.describe, for_a_blank)
    return Numbers(numbers.values) if np.isfinite(numbers.values).any() else None
