"""What the multipliers of `certify=True` prove, one objective after another, by complementary slackness.

With the weights of `proof.py`, an objective `charge . x` can be written as

    sum of (charge - weight) * x  +  u . (amounts shipped)  +  v . (amounts received)  +  w . (the limits' sums).

Call each of these quantities a *term*, and its factor its *margin*. A plan is optimal if each term with a positive
margin is at its least, and each with a negative margin at its most. The plans that tie with it are just those that
keep the same terms there. So those terms are *held*, and their margins no longer matter for later objectives.

Margins in floats carry noise. One on the wrong side is forgiven only if it is tiny, and then a margin holds its
term only if it is far above all that was forgiven. Margins in integers are taken as they are.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fttpi.checking.proof import exact_route_weights, route_weights
from fttpi.checking.standing import ActiveSet
from fttpi.model.arrays import Indices, Mask, Values, max_by
from fttpi.model.certificate import Certificate, Multipliers
from fttpi.model.constraints import LinearProgram
from fttpi.model.levels import Levels
from fttpi.model.numbers import Scaled
from fttpi.model.tolerances import DOUBLE, HOLDING_MARGIN, MOST_STRAY_MARGIN, ROUNDINGS, STRAY_MARGIN

_ABOVE_STRAYS = 30  # a margin that holds its term, over the largest that was forgiven


class Chain:
    """The plans that tie with one plan so far. `model` are in the arithmetic of the multipliers."""

    def __init__(self, model: LinearProgram, levels: Levels, standing: ActiveSet) -> None:
        self._model, self._standing = model, standing
        self._in_integers = model.supply.most.dtype == object
        self._routes, self._level = levels.routes, levels.level
        self._source, self._destination = model.routes.ends(self._routes)
        self._free_routes = ~(standing.routes.at_least & standing.routes.at_most)[self._routes]
        self._free_rows = ~(standing.rows.at_least & standing.rows.at_most)
        self._row_sizes = np.concatenate(list(self._sizes_of_rows()))
        self._hold_idle_sites()

    def hold_levels(self, first: int, end: int) -> None:
        """The plan does not use these levels, so one that does is worse."""
        self._free_routes[slice(*self._level.searchsorted((first, end)))] = False
        if 2 * np.count_nonzero(self._free_routes) < len(self._routes):
            kept = self._free_routes.nonzero()[0]
            self._routes = self._routes[kept]
            self._level = self._level[kept]
            self._free_routes = self._free_routes[kept]
            self._source, self._destination = self._source[kept], self._destination[kept]

    def proves_total(self, multipliers: Certificate) -> bool:
        charges = np.full(len(self._routes), -1, object if self._in_integers else float)
        return self._proves(multipliers, np.ones(len(charges), bool), (charges, 1))

    def proves_level(self, multipliers: Multipliers, level: int) -> bool:
        is_charged = self._level == level
        return self._proves(self._dense(multipliers), is_charged, (is_charged, 1))

    def proves_cost(self, multipliers: Multipliers, cost: Scaled, typical: float) -> bool:
        """Noise is judged beside a `typical` cost, so that one huge cost excuses nothing."""
        is_charged = np.ones(len(self._routes), bool)
        return self._proves(self._dense(multipliers), is_charged, (cost[0].take(self._routes), cost[1]), typical)

    def _proves(self, multipliers: Certificate | None, is_charged: Mask, charges: Scaled, unit: float = 1.0) -> bool:
        if multipliers is None or (self._in_integers and multipliers.exact is None):
            return False
        parts = multipliers.exact if self._in_integers and multipliers.exact else multipliers
        of_rows = np.concatenate((parts.u, parts.v, parts.w.ravel())) * self._row_sizes
        is_priced = (parts.v != 0) | (parts.w != 0).any(axis=0)
        counts = is_charged | (parts.u != 0).take(self._source) | is_priced.take(self._destination)
        places, rows = (counts & self._free_routes).nonzero()[0], ((of_rows != 0) & self._free_rows).nonzero()[0]
        routes, charged = self._routes[places], charges[0][places]
        margins = np.concatenate((self._route_margins(multipliers, routes, charged, charges[1]), of_rows[rows]))
        at_least = np.concatenate((self._standing.routes.at_least[routes], self._standing.rows.at_least[rows]))
        at_most = np.concatenate((self._standing.routes.at_most[routes], self._standing.rows.at_most[rows]))
        is_stray = ~np.where(margins > 0, at_least, at_most)
        least_that_holds = self._least_that_holds(np.abs(margins[is_stray]).max(initial=0), of_rows, unit)
        if least_that_holds is None:
            return False
        holds = np.asarray(np.abs(margins) > least_that_holds, bool)
        self._free_routes[places[holds[: len(places)]]] = False
        self._free_rows[rows[holds[len(places) :]]] = False
        if holds[len(places) :].any():
            self._hold_idle_sites()
        return True

    def _route_margins(self, multipliers: Certificate, routes: Indices, charges: Values, denominator: int) -> Values:
        if not (self._in_integers and multipliers.exact):
            return np.asarray(charges - route_weights(self._model, multipliers, routes))
        weights, finer = exact_route_weights(self._model, multipliers.exact, routes)
        return np.asarray(charges.astype(object) * (multipliers.exact.denominator * finer) - weights * denominator)

    def _least_that_holds(self, stray: float, of_rows: Values, unit: float) -> float | None:
        """None if the largest margin on the wrong side is more than noise. NaN fails every test here."""
        if self._in_integers:
            return None if stray else 0
        scale = float(np.maximum(np.abs(of_rows).max(), unit))
        is_noise = stray <= STRAY_MARGIN * scale and stray + ROUNDINGS * DOUBLE * scale <= MOST_STRAY_MARGIN * unit
        return max(HOLDING_MARGIN * scale, _ABOVE_STRAYS * stray) if is_noise else None

    def _dense(self, multipliers: Multipliers) -> Certificate | None:
        if not isinstance(multipliers, Multipliers):
            return None
        return multipliers.dense(self._model.routes.shape, len(self._model.limits))

    def _hold_idle_sites(self) -> None:
        """A site that is held at nothing holds its routes too."""
        m, n = self._model.routes.shape
        is_idle = self._standing.idle & ~self._free_rows[: m + n]
        if is_idle.any():
            self._free_routes &= ~(is_idle[:m].take(self._source) | is_idle[m:].take(self._destination))

    def _sizes_of_rows(self) -> Iterator[Values]:
        """How much of each row's term one unit of goods can make. In integers only the signs count."""
        m, n = self._model.routes.shape
        yield np.ones(m + n, object if self._in_integers else float)
        for rows in self._model.limits:
            coefficients = rows.coefficients(self._routes, self._source, self._destination)
            yield max_by(self._destination, np.abs(coefficients), n)
