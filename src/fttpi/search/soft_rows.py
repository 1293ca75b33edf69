"""This module states a region's rows as the soft constraints of tabu search: a plan may break them, at a penalty.

With a weight w for each row, the penalty of a plan is

    sum of w * violation,      where violation = max(activity - most, least - activity, 0).

Amounts are counted in a common unit, the mean load. Each row is divided by the mean size of its coefficients. So one
load too many is a violation of about 1 in any row, and the weights of different rows can be compared.

The rows are grouped by the site that they belong to, since a change on one route touches only the rows of its source,
the rows of its destination, and the listed rows. The listed rows may cover any routes, so they are treated as the rows
of one more site, which every route reaches.

Every array over routes ends with the *null route*, and every array over sites with the *null site*. The null route has
no coefficients and leads to the null site, which has no bounds. A move that changes only one route names the null
route as its other one, so that all moves can be scored by the same array operations.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fttpi.model.arrays import Floats, Indices, Mask, sum_by
from fttpi.model.linear import LinearProgram
from fttpi.model.routes import Selection
from fttpi.model.rows import ListedRows, Range, Rows
from fttpi.search.tolerances import TABU_NOISE

AMOUNT_ROW = 0  # the first row of a source or a destination bounds what it ships or receives
SOURCE_COUNT_ROW = -1  # under `max_sources`, the last row of a destination counts its routes in use

_ONE_MORE_COLUMN = ((0, 0), (0, 1))  # for `np.pad`


class SoftRows:
    """These are the rows at all the sites of one kind, with their penalty weights and their state in the current plan.

    Every site has the same number of rows. A table of bounds, weights or violations is indexed by row and then by
    site. A table of coefficients or effects is indexed by row and then by route.
    """

    def __init__(
        self, site: Indices, coefficients: Floats, least: Floats, most: Floats, counts_sources: bool = False
    ) -> None:
        """Take each route's `site`, the `coefficients` by row and route, and the bounds by row and site.

        A dummy route with no coefficients is appended, at a dummy site with no bounds: the null route and the null
        site. With `counts_sources`, the last row counts a site's routes in use.
        """
        self.null_site = least.shape[1]
        self.site_count = self.null_site + 1
        self.site = np.append(site, self.null_site)
        self.counts_sources = counts_sources
        self._coefficients = np.pad(coefficients, _ONE_MORE_COLUMN)
        self._least = np.pad(least, _ONE_MORE_COLUMN, constant_values=-np.inf)
        self._most = np.pad(most, _ONE_MORE_COLUMN, constant_values=np.inf)
        self.weights = np.ones(self._most.shape)

    def measure(self, amounts: Floats) -> Mask:
        """Record how far the plan `amounts` is from each bound, and mark, by row and by site, the rows that it breaks.

        `penalty_change` scores moves against this record.
        """
        terms = self._coefficients * amounts
        if self.counts_sources:
            terms[SOURCE_COUNT_ROW] = amounts > 0
        activity = np.array([np.bincount(self.site, weights=row, minlength=self.site_count) for row in terms])
        self._above_most = activity - self._most
        self._below_least = self._least - activity
        self._violation = np.maximum(np.maximum(self._above_most, self._below_least), 0)
        return np.asarray(self._violation > TABU_NOISE)

    def effects(self, routes: Indices, change: Floats) -> Floats:
        """Return the change in each row's activity, in column k, if the amount on `routes[k]` changes by `change[k]`.

        The rows are those of the route's site. The count of sources is not linear in the amounts, so that row is left
        at 0 for the caller to fill.
        """
        return self._coefficients[:, routes] * change

    def penalty_change(self, sites: Indices, effects: Floats) -> Floats:
        """Return, for each k, the rise in the penalty if the activities at `sites[k]` change by column k of `effects`.

        The penalty is the weighted sum of the rows' violations, and the rise is from the plan last given to `measure`.
        """
        above_most = self._above_most.take(sites, 1)
        above_most += effects
        below_least = self._below_least.take(sites, 1)
        below_least -= effects
        violation = np.maximum(above_most, below_least, out=above_most)
        np.maximum(violation, 0, out=violation)
        violation -= self._violation.take(sites, 1)
        return np.asarray(np.einsum("ij,ij->j", violation, self.weights.take(sites, 1)))  # a sum for each column


def rows_at_sites(
    site: Indices, families: Sequence[Rows], routes: Selection, unit: float, most_sources: Floats | None = None
) -> SoftRows:
    """Return some families of rows as constraints that tabu search may break at a penalty.

    Each family has one row for every source, or for every destination, and `site` gives that end of each of the
    `routes`. Amounts are counted in `unit`, and each row is divided by its mean entry size, so that violations can be
    compared. With `most_sources`, a last row bounds the number of routes in use at each site.
    """
    coefficients = []
    least = []
    most = []
    for family in families:
        values = family.entries(routes).value
        route_counts = np.bincount(site, minlength=len(family))
        scale = _mean_sizes(sum_by(site, np.abs(values), len(family)), route_counts)
        scaled_least, scaled_most = _scaled_bounds(family.range, scale, unit)
        coefficients.append(values / scale.take(site))
        least.append(scaled_least)
        most.append(scaled_most)
    counts_sources = most_sources is not None
    if most_sources is not None:
        coefficients.append(np.zeros(len(site)))
        least.append(np.zeros(len(most_sources)))
        most.append(most_sources)
    return SoftRows(site, np.array(coefficients), np.array(least), np.array(most), counts_sources)


def listed_rows(model: LinearProgram, routes: Selection, unit: float) -> SoftRows | None:
    """Return the model's `ListedRows` as constraints that tabu search may break, or None if it has none.

    They become the dense rows of a single site, number 0, which all the `routes` reach. Amounts are counted in `unit`.
    """
    families = [family for family in model.side_rows if isinstance(family, ListedRows)]
    if not families:
        return None
    tables = []
    for family in families:
        entries = family.entries(routes)
        table = np.zeros((len(family), len(routes.route)))
        table[entries.row, entries.column] = entries.value
        tables.append(table)
    coefficients = np.vstack(tables)
    scale = _mean_sizes(np.abs(coefficients).sum(axis=1), np.count_nonzero(coefficients, axis=1))
    least, most = _scaled_bounds(Range.joined([family.range for family in families]), scale, unit)
    site = np.zeros(len(routes.route), np.intp)
    return SoftRows(site, coefficients / scale[:, None], least[:, None], most[:, None])


def _mean_sizes(summed_sizes: Floats, entry_counts: Indices) -> Floats:
    """Return the mean size of each row's coefficients, or 1 if they are all zero, so that it can divide the row."""
    means: Floats = summed_sizes / np.maximum(entry_counts, 1)
    means[means == 0] = 1
    return means


def _scaled_bounds(bounds: Range, scale: Floats, unit: float) -> tuple[Floats, Floats]:
    """Return the least and the most of rows that are divided by `scale`, for amounts that are counted in `unit`.

    A bound that a row lacks is infinite.
    """
    least = np.where(bounds.has_least, bounds.least / scale / unit, -np.inf)
    most = np.where(bounds.has_most, bounds.most / scale / unit, np.inf)
    return least, most
