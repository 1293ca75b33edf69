"""The sites on one side, with their amounts and minimums."""

from __future__ import annotations

from typing import Any

import numpy as np

from fttpi.model.amounts import UNSTATED, Side
from fttpi.model.errors import InputError
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Sites
from fttpi.reading.faults import require, shown
from fttpi.reading.foreign import array_of, has
from fttpi.reading.forms import Vector, as_vector, is_scalar, sized
from fttpi.reading.labels import own_names, unique
from fttpi.reading.vectors import read_partial_vector, read_scalar, read_vector

_MOST_TOTAL = 1e300  # so that sums stay finite


def read_sites(noun: str, names: Any, amounts: Any, where: str) -> Sites:
    if isinstance(names, Sites):
        return names
    vector = as_vector(amounts, where)
    if not len(vector):
        raise InputError(f"{where} is empty. Give at least one {noun}.")
    if names is not None:
        names = sized(names, f"{noun}s")
        is_column = has(names, "__array__") and not has(names, "iloc")
        return Sites(noun, unique(array_of(names, f"{noun}s") if is_column else names, f"{noun}s"), True)
    if isinstance(vector, Vector) and (labels := own_names(vector.labels, vector.strict)):
        return Sites(noun, unique(labels, where), True)
    return Sites.numbered(noun, len(vector))


def read_side(sites: Sites, amounts: Any, minimums: Any, where: str) -> Side:
    amount = read_vector(amounts, where, sites)
    values = amount.values
    require(amount, np.isfinite(values) & (values >= 0), where, "a finite amount of zero or more", sites.describe)
    require(amount, values <= _MOST_TOTAL / len(sites), where, "a smaller number, in a larger unit", sites.describe)
    return Side(sites, amount, _read_minimums(minimums, where, sites, amount))


def _read_minimums(value: Any, of: str, sites: Sites, amount: Numbers) -> Numbers | None:
    where = f"min_{of}"
    minimum = read_scalar(value, UNSTATED) if is_scalar(value) else read_partial_vector(value, where, sites, UNSTATED)
    unstated = minimum.values == UNSTATED
    if unstated.all():
        return None
    require(minimum, unstated | (minimum.values >= 0), where, "zero or more, or None for no minimum", sites.describe)
    above = minimum.exceeds(amount) | (minimum.values == np.inf)
    if above.any():
        site = int(above.argmax())
        least, most = shown(minimum, site).removesuffix(" or None"), shown(amount, site)
        if least == most:
            least, most = repr(float(minimum.at(np.array([site]))[0])), repr(float(amount.values[site]))
        raise InputError(
            f"{where} for {sites.describe(site)} is {least}, above its {of} of {most}. "
            f"The {of} is the most that it can move: raise that, or lower the minimum."
        )
    return minimum
