"""The row of totals that ends many a sheet, and would pass for a site."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.model.routes import Codes, Sites
from fttpi.reading.vectors import read_vector

_NAMES = re.compile(
    r"\b(sub|grand ?)?(totals?|totale|totaal|sum|summe|suma|soma|all|gesamt\w*)\b|[合总總][计計]|итого", re.I
)
_SAME_SUM = 1e-6  # relative; a sheet's total may have been rounded


def refuse_total_row(sites: Sites, amounts: Any, ends: Codes, where: str) -> None:
    """It has no route, a name such as "Total", and the sum of the others as its amount."""
    unrouted = np.flatnonzero(np.bincount(ends, minlength=len(sites)) == 0).tolist()
    for site in (site for site in unrouted if _NAMES.search(str(sites.names[site]))):
        values = read_vector(amounts, where, sites).values
        if values[site] > 0 and math.isclose(2 * values[site], values.sum(), rel_tol=_SAME_SUM):
            raise InputError(
                f"{where} has the row {sites.names[site]!r}, which has no route and is the sum of the others. "
                "It looks like a row of totals: remove it."
            )
